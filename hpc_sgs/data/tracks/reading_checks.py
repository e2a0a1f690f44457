"""Checks of a reading against what particles in a flow do. Each names causes and their remedies.

`x` (N, dimensions) is in the order of track and frame, and `continues` marks the rows that follow
the row before without a gap.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree
from scipy.special import pdtrc

from hpc_sgs.data.tracks.fillers import lengths, resolution, thinned
from hpc_sgs.data.tracks.links import links_are_random
from hpc_sgs.physics import Array

# The fewest steps in which a speck shows, and the most in which a particle goes straight.
_SPECKS_STEPS = (3, 20)
# Of the distance that a usual particle covers in the same time.
_SPECKS_TRAVEL = 0.2
_FEWEST_IN_A_FRAME = 20


def check_links(x: Array, frame: Array, continues: Array) -> Iterator[str]:
    if links_are_random(x, continues):
        yield (
            "the steps along the tracks are about as long as the view, so the points seem not to "
            "be linked. If the wrong columns were taken for the track and the frame, name them "
            "with --columns. If the numbers only count each frame's rows, run a tracker first."
        )
    elif len(x) >= _FEWEST_IN_A_FRAME and frame.any() and continues.mean() < 0.02:
        yield (
            "hardly any track is in two consecutive frames, so there are no accelerations, and the "
            "velocities can't be checked. If the wrong columns were taken for the track and the "
            "frame, name them with --columns. If the files' names number the processes and not "
            "the frames, give the files of every step. If the steps vary, give their times and "
            "--resample."
        )


def check_lone_frames(frame: Array, is_lone: Array) -> Iterator[str]:
    """`is_lone` marks the points that differences can give no velocity."""
    if not is_lone.any():
        return
    frames, kept = len(np.unique(frame)), len(np.unique(frame[~is_lone]))
    if 0 < kept < 0.75 * frames and is_lone.mean() > 0.25:
        yield (
            f"{frames - kept} of the {frames} frames are lost, since no track goes on in the frame "
            "before or after them. If the time step changed during the run, give --resample."
        )


def check_continuity(x: Array, continues: Array) -> Iterator[str]:
    """Of the steps that are left after the isolated jumps were cut."""
    rows = thinned(np.flatnonzero(continues))
    if len(rows) < _FEWEST_IN_A_FRAME:
        return
    moved, extent = np.abs(x[rows] - x[rows - 1]), np.ptp(x, axis=0)
    step = lengths(moved)
    is_far = (step > 0.25 * extent.max()) & (step > 8 * np.median(step))
    if is_far.mean() > 0.005:
        yield (
            f"{100 * is_far.mean():.2g}% of the steps jump across more than a quarter of the view. "
            "In a periodic box, give its side with --period. If a lost particle's number is given "
            "to another, or the column only counts rows, name the right one with --columns "
            "track=NAME."
        )


def find_specks(x: Array, track: Array, frame: Array) -> tuple[Array, bool]:
    """The rows of tracks that only jitter, and whether slow fluid would leave far fewer."""
    begins = np.diff(track, prepend=np.nan) != 0
    continues, firsts = ~begins & (np.diff(frame, prepend=0) == 1), np.flatnonzero(begins)
    sizes, steps = np.diff(firsts, append=len(x)), np.add.reduceat(continues, firsts)
    if not (is_long := steps >= _SPECKS_STEPS[0]).any():
        return np.zeros(len(x), bool), False
    lasts = firsts + sizes - 1
    duration = np.maximum(frame[lasts] - frame[firsts], 1)
    speed = np.quantile((lengths(x[lasts] - x[firsts]) / duration)[is_long], 0.9)
    usual = speed * np.minimum(steps, _SPECKS_STEPS[1])
    extent = np.maximum.reduceat(x, firsts) - np.minimum.reduceat(x, firsts)
    travel = lengths(extent + resolution(x))
    scatter, jitter = np.zeros((2, len(firsts)))
    for along in x.T:
        own = along - np.repeat(along[firsts], sizes)  # exactly 0 for a point at rest
        jitter += np.add.reduceat(continues * np.diff(own, prepend=0) ** 2, firsts)
        own -= np.repeat(np.add.reduceat(own, firsts) / sizes, sizes)
        scatter += np.add.reduceat(own**2, firsts)
    # Noise about a fixed point scatters half as much as it steps, and any steady motion more.
    jitters = scatter * steps <= jitter * (sizes - 1)
    if not (is_speck := is_long & jitters & (travel < _SPECKS_TRAVEL * usual)).any():
        return np.zeros(len(x), bool), False
    # With Gaussian velocities in 2D, this many true particles are as slow.
    expected = is_long.sum() * np.log(10) * np.median(travel[is_speck] / usual[is_speck]) ** 2
    specks = np.repeat(is_speck, sizes)
    return specks, bool(specks.mean() > 0.01 and pdtrc(is_speck.sum() - 1, expected) < 0.003)


def about_specks(x: Array, specks: Array) -> str:
    return (
        f"{100 * specks.mean():.2g}% of the samples are on tracks that never move, such as the one "
        f"at {_point(x[specks.argmax()])}, and they lower k_p. If they are dirt, reflections or "
        "settled particles, give --drop-specks. If they lie outside the flow, give --view."
    )


def check_speeds(x: Array, v: Array, frame: Array) -> Iterator[str]:
    if not len(speed := np.abs(v).max(1)):
        return
    if (wild := speed > 10 * (np.quantile(speed, 0.9) or np.inf)).any():
        yield (
            f"{wild.sum()} sample(s) are more than 10 times as fast as nine in ten. The fastest, "
            f"at {speed.max():.4g}, is at {_point(x[speed.argmax()])}. If they are placeholders "
            "among the file's velocities, give --differences. If they are false links at an edge, "
            "give --view, or in a periodic box --period."
        )
        return
    frames, which, counts = np.unique(frame, return_inverse=True, return_counts=True)
    mean = np.where(counts >= _FEWEST_IN_A_FRAME, np.bincount(which, speed) / counts, np.nan)
    sides = np.array([mean[:-2], mean[2:]])
    is_odd = (mean[1:-1] > 2.5 * sides.max(0)) | (mean[1:-1] < sides.min(0) / 2.5)
    if (is_odd := is_odd & (frames[2:] - frames[:-2] == 2)).any():
        k = int(is_odd.argmax())
        yield (
            f"in frame {frames[k + 1]}, counted from 0, the particles are "
            f"{mean[k + 1] / sides[:, k].mean():.2g} times as fast as just before and after. If "
            "its velocities are in other units, give --differences. If its file is from another "
            "run, leave that out."
        )


def check_files_are_whole(track: Array, frame: Array) -> Iterator[str]:
    """Many particles that miss one frame and no other were in a file that is missing."""
    frames, counts = np.unique(frame, return_counts=True)
    skipped = frame[1:][(np.diff(track) == 0) & (np.diff(frame) == 2)] - 1
    absent = np.bincount(np.searchsorted(frames, skipped[np.isin(skipped, frames)]), minlength=1)
    k = int(absent.argmax())
    if absent[k] >= max(5, 0.1 * counts[k], 10 * (absent.sum() - absent[k]) / len(frames)):
        yield (
            f"{absent[k]} particles are missing from frame {frames[k]}, counted from 0, though "
            "they are in the frames before and after. If each process wrote a file, one of them "
            "is missing or was cut short."
        )


def check_spreading(x: Array, frame: Array) -> Iterator[str]:
    """Particles that fill a box and then leave it far behind were not folded into it."""
    first, last = x[frame == frame.min()], x[frame == frame.max()]
    if min(len(first), len(last)) < 50 or not (side := np.ptp(first, axis=0)).all():
        return
    fills_a_box = (np.abs(first.std(0) * np.sqrt(12) / side - 1) < 0.15).all()
    outside = (np.abs(last - first.min(0) - side / 2) > 0.6 * side).any(1).mean()
    if fills_a_box and outside > 0.3:
        yield (
            f"the particles first fill a box of about {' by '.join(f'{s:.3g}' for s in side)}, and "
            f"{100 * outside:.0f}% end outside it. If the box is periodic, give its exact side "
            "with --period to fold them in. Otherwise choose an evenly seeded part with --view."
        )


def check_edges(x: Array, continues: Array, periods: Array) -> Iterator[str]:
    """Where a file has the tracks folded, their jumps measure the period."""
    rows = np.flatnonzero(continues) if periods.any() else np.empty(0, int)
    for along, period in zip(x.T, periods, strict=True):
        moved = np.abs(along[rows] - along[rows - 1])
        if period and (across := moved > 0.7 * np.ptp(along)).sum() >= 3:
            side, step = np.median(moved[across]), np.quantile(moved, 0.75)
            if abs(side - period) > 4 * step:
                yield (
                    f"the tracks jump by about {side + step:.3g} at the edges, but the period is "
                    f"{period:.6g}. Give --period in the file's own numbers."
                )
                return


def check_period(x: Array, v: Array, frame: Array, copies: Array) -> Iterator[str]:
    """Neighbours move alike, also those that only the folding has brought together."""
    pairs = []
    for number in np.unique(frame)[-5:]:
        if len(rows := thinned(np.flatnonzero(frame == number))) >= _FEWEST_IN_A_FRAME:
            nearest = KDTree(x[rows]).query(x[rows], [2])[1][:, 0]
            unlike = lengths(v[rows] - v[rows[nearest]])
            pairs.append(np.column_stack([unlike, copies[rows] != copies[rows[nearest]]]))
    unlike, is_folded = np.concatenate([np.empty((0, 2)), *pairs]).T
    folded, others = unlike[is_folded == 1], unlike[is_folded == 0]
    if min(len(folded), len(others)) >= 100 and np.median(folded) > 2 * np.median(others):
        yield (
            "particles that the folding makes neighbours don't move alike, so the flow seems not "
            "to have this period. Give --period exactly, in the file's own numbers, with 0 for an "
            "axis that is not periodic."
        )


def _point(x: Array) -> str:
    return f"({', '.join(f'{each:.6g}' for each in x)})"
