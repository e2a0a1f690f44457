"""The proposed training and evaluation."""

import math
from typing import Any

import numpy as np

from hpc_sgs.data.tracks.changes import velocity_changes
from hpc_sgs.data.tracks.measured import spread
from hpc_sgs.data.tracks.proposal.draft import Draft, rounded
from hpc_sgs.data.tracks.scales import Scales

_LONGEST_LAG = 4
_RECIPE: dict[str, Any] = {
    "tracks.frames": 48,
    "closure.symmetric": True,
    "train.precision": "float32",
    "train.iterations": 0,
    "train.chains.count": 2,
    "train.chains.own_share": 0,
}
# In 2D the paper's closure trains the better.
_RECIPES: dict[int, dict[str, Any]] = {
    2: {"train.chains.iterations": 800, "train.chains.decay": 0.9},
    3: {
        "closure.stress_scale": 0.3,
        "closure.courant_limit": 0.3,
        "train.chains.iterations": 800,
        "train.chains.steps": _LONGEST_LAG,
        "train.chains.every": 4,
        "train.chains.learning_rate": 0.008,
        "train.chains.decay": 0.7,
        "train.chains.beta2": 0.9,
        "train.chains.asymmetry": 0.04,
    },
}


def _lag(draft: Draft, scales: Scales) -> int | None:
    """The shortest, in LES steps, over which enough tracks change by well more than noise."""
    tracks = scales.tracks
    for lag in range(1, _LONGEST_LAG + 1):
        if (frames := round(lag * draft.value("les.dt") / draft.file.interval, 3)) >= 1:
            origins, whole = spread(tracks.usual_frames, 65), math.ceil(frames)
            found = np.concatenate([velocity_changes(tracks, k, whole) for k in origins])
            if len(found) < draft.file.counts[origins].sum() / 10:
                return None
            if np.square(found).mean() > 3 * tracks.noise_in_change(whole):
                return lag
    return None


def training(draft: Draft, scales: Scales) -> None:
    usual, lag = draft.usual, _lag(draft, scales)
    statistics: dict[str, float] = {"flow_spectrum": 2, "flow_energy": usual.energy_weight}
    statistics |= {"particle_energy": 4, "close_pairs": 1}
    statistics |= {"vorticity_flatness": 0.5} if draft.space.fits_points else {}
    statistics |= {"velocity_change": 1} if lag else {}
    recipe = _RECIPE | _RECIPES[draft.dimensions] | {"train.chains.statistics": statistics}
    for key, value in recipe.items():
        draft.set(key, value, "")
    if not draft.space.fits_points:
        forced = round(draft.value("flow.forcing.band")[1])
        reason = "the fitted spectrum is smooth, and the forced shells are not"
        draft.set("train.shell_weights", [0] * (forced + 1) + [1], reason)
    if lag:
        draft.set(
            "train.chains.lag", lag, "the first over which velocities change by more than noise"
        )
    settling = rounded(scales.turnover * usual.turnovers_to_settle)
    draft.set("evaluate.discard_time", settling, f"{usual.turnovers_to_settle} turnovers")
    draft.set("evaluate.time", rounded(6 * settling), "six times that")
    for key, value in {"starts": 2, "precision": "float32", "rdf_bins": 16}.items():
        draft.set(f"evaluate.{key}", value, "")
