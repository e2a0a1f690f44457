"""import-tracks on what other trackers write: doubtful names and layouts, binary formats and 3D."""

import gzip
import json
import os
import pickle
import re
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.data.tracks import figure
from hpc_sgs.data.tracks.file import TrackFile

FPS = 50


def uniform_motion(tracks=4, frames=6):
    """Velocities are per second."""
    rng = np.random.default_rng(0)
    start, step = rng.uniform(10, 90, (tracks, 3)), rng.normal(0, 0.5, (tracks, 3))
    track, frame = np.divmod(np.arange(tracks * frames), frames)
    x, v = start[track] + frame[:, None] * step[track], FPS * step[track]
    columns = dict(zip(["x", "y", "z", "vx", "vy", "vz"], np.hstack([x, v]).T, strict=True))
    return pd.DataFrame({"particle": track, "frame": frame} | columns)


TABLE = uniform_motion()
PLANE = TABLE[["particle", "frame", "x", "y"]]
TRACKPY = PLANE.assign(mass=90.5)[["y", "x", "mass", "frame", "particle"]]
K_P = np.mean(TABLE[["vx", "vy"]].to_numpy() ** 2)
K_P_3D = np.mean(TABLE.vx**2 + TABLE.vy**2 + TABLE.vz**2) / 2


@pytest.fixture
def load(tmp_path, capsys, monkeypatch):
    """load(table or file names, options) gives the summary, or the message of a refusal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.tracks.importing.track_figure", lambda *_: b"")

    def run(source, options=f"--fps {FPS}", **saved):
        if isinstance(source, pd.DataFrame):
            source.to_csv("lab.txt", index=False, **saved)
            source = "lab.txt"
        code = main(["import-tracks", *source.split(), "--out", "t.h5", "--json", *options.split()])
        out, err = capsys.readouterr()
        assert code in (0, 2), err
        return err if code else json.loads(out)

    return run


def expect(summary, k_p=K_P, **others):
    assert isinstance(summary, dict), summary
    wanted = {"tracks": 4, "samples": 24, "dropped": 0, "mislinks": 0, "warnings": []} | others
    assert {key: summary[key] for key in wanted} == wanted
    assert summary["k_p"] == pytest.approx(k_p, rel=1e-9)


def advice(message):
    return re.search(r"--[\w-]+ [\w=,/]+", message)[0]


NAMED = {
    "v before u": TABLE[["particle", "frame", "y", "x", "vy", "vx"]].rename(
        columns={"vx": "u", "vy": "v"}
    ),
    "a speed beside u and v": PLANE.assign(V=7.5, u=TABLE.vx, v=TABLE.vy),
    "a bounding box": PLANE.assign(x_min=TABLE.z, y_min=TABLE.z, x_max=0.5),
    "pixels too": PLANE.assign(x_px=3 * TABLE.x, y_px=3 * TABLE.y),
    "the track's first frame": PLANE.assign(frame_min=0),
    "the least velocity": TABLE.assign(vx_min=-99.5, vy_min=-99.5),
    "OpenLPT": PLANE.set_axis(["TrackID", "FrameID", "WorldX", "WorldY"], axis=1),
    "blanks": PLANE.set_axis(["Particle ID", "Frame number", "X centroid", "Y centroid"], axis=1),
}


@pytest.mark.parametrize("table", NAMED.values(), ids=NAMED)
def test_the_right_columns_are_found_in_any_order(load, table):
    expect(load(table, sep="\t"))
    expect(load(table.iloc[:, ::-1]))


def test_unknown_names_with_blanks_can_be_numbered(load):
    table = PLANE.set_axis(["Blob no", "Image no", "Left x", "Top y"], axis=1)
    expect(load(table, "--fps 50 --columns track=1,frame=2,x=3,y=4", sep="\t"))


def test_a_corner_is_a_position_only_on_request(load):
    table = PLANE.rename(columns={"x": "x_min", "y": "y_min"})
    assert "--columns x=NAME" in load(table)
    expect(load(table, "--fps 50 --columns x=x_min,y=y_min"), length_unit="length")


def noisy(position, velocity):
    """With noise as shares of a step and of the velocity."""
    table, rng = uniform_motion(150, 8), np.random.default_rng(1)
    table[["x", "y"]] += rng.normal(0, 0.5 * position, (len(table), 2))
    table[["vx", "vy"]] += rng.normal(0, 0.5 * FPS * velocity, (len(table), 2))
    return table


@pytest.mark.parametrize("noise", [(0.6, 0), (4, 0), (0.1, 1), (1, 1)])
def test_units_are_checked_against_the_motion_however_noisy(load, noise):
    table = noisy(*noise)
    right = load(table)
    assert right["warnings"] == []
    assert load(table, "")["interval"] == pytest.approx(1 / FPS, rel=0.25)
    for factor in (1000, 1 / FPS):
        [warning] = load(table.assign(vx=factor * table.vx, vy=factor * table.vy))["warnings"]
        assert factor * float(re.search(r"about (\S+) times", warning)[1]) == pytest.approx(1, 0.25)
    mended = load("lab.txt", f"--fps 50 {advice(warning)}")
    assert (mended["k_p"], mended["warnings"]) == (pytest.approx(right["k_p"]), [])


@pytest.mark.parametrize("layout", ["frame x y z particle", "particle t x y frame"])
def test_a_guessed_layout_must_make_sense_and_the_advice_works(load, layout):
    message = load(TABLE.assign(t=TABLE.frame / FPS)[layout.split()], sep="\t", header=False)
    assert "make no sense" in message
    expect(load("lab.txt", f"--fps 50 {advice(message)}"))


def test_points_that_are_not_linked_draw_a_warning(load):
    shuffled = uniform_motion(20)[["x", "y"]].sample(frac=1, random_state=0).to_numpy()
    table = uniform_motion(20)[["particle", "frame"]].assign(x=shuffled[:, 0], y=shuffled[:, 1])
    assert "as long as the view" in load(table)["warnings"][0]


def test_myptv_with_further_columns(load):
    def wide(v):
        others = np.random.default_rng(0).normal(size=(24, 12))
        return pd.DataFrame(np.column_stack([TABLE.iloc[:, [0, 2, 3, 4]], v, others, TABLE.frame]))

    v = TABLE[["vx", "vy", "vz"]].to_numpy() * (TABLE[["particle"]].to_numpy() > 0)
    summary = load(wide(v / FPS), sep="\t", header=False)
    expect(summary, np.mean(v[6:, :2] ** 2), tracks=3, samples=18, dropped=6, velocities="file")
    expect(
        load(
            wide(np.full((24, 3), [0.5, 0, 0]) * (-1) ** TABLE[["frame"]].to_numpy()),
            sep="\t",
            header=False,
        ),
        velocities="differences",
    )


@pytest.mark.parametrize("repeats", [1, 300])
def test_tracks_on_one_line_are_refused(load, repeats):
    Path("line.txt").write_text(",".join(map(str, TABLE.to_numpy().ravel().tolist() * repeats)))
    assert "one point on each line" in load("line.txt")


def test_flowtracks_with_times_in_seconds(load):
    rows = [(p, row[:3], row[3:], f / FPS) for p, f, *row in TABLE.to_numpy()]
    with h5py.File("lab.h5", "w") as file:
        fields = [("trajid", "i8"), ("pos", "3f8"), ("velocity", "3f8"), ("time", "f8")]
        file["particles"] = np.array(rows, fields)
    expect(load("lab.h5", ""), interval=pytest.approx(1 / FPS))
    expect(load("lab.h5", "--dimensions 3"), K_P_3D)


def test_trackmates_mark_for_no_track(load):
    table = pd.concat([PLANE, PLANE[:1].assign(particle="ø")])
    table.columns = ["TRACK_ID", "FRAME", "POSITION_X", "POSITION_Y"]
    expect(load(table), dropped=1)


def test_an_option_turns_y(load):
    for table, option, sign in ((PLANE, "", 1), (PLANE, "down", -1), (TRACKPY, "up", 1)):
        expect(
            load(table, "--fps 50" + f" --y-points {option}" * bool(option)), y_turned_up=sign < 0
        )
        with h5py.File("t.h5") as file:
            assert file["v"][0, 1] == pytest.approx(sign * TABLE.vy[0])


def save_frames(pattern, numbers=range(8, 14)):
    for number, (_, rows) in zip(numbers, TABLE.groupby("frame"), strict=True):
        (path := Path(pattern.format(number))).parent.mkdir(exist_ok=True)
        rows.drop(columns="frame").to_csv(path, index=False)


def test_one_file_for_each_frame(load):
    save_frames("run1/cam2_{}.csv")
    Path("run1/cam2_14.csv").write_text("particle,x,y,z,vx,vy,vz\n")
    summary = load("run1")
    assert "cam2_14.csv" in summary["warnings"].pop()
    expect(summary, files=6, recordings=1)
    assert "numbers in their names" in load("run1/cam2_8.csv")
    os.remove("run1/cam2_14.csv")
    save_frames("run2/cam2_{}.csv.gz")
    expect(load("run1 run2"), tracks=8, samples=48, recordings=2)
    save_frames("timed/t{:.2f}.csv", 0.96 + np.arange(6) / FPS)
    expect(load("timed", ""))
    save_frames("words/{}.csv", "abcdef")
    assert "Rename the files" in load("words/a.csv words/b.csv")


def test_gzip(load):
    packed = gzip.compress(TRACKPY.to_csv().encode("utf-16"))
    Path("lab").write_bytes(packed)
    expect(load("lab"), format="trackpy")
    Path("lab").write_bytes(packed[:-30])
    assert "damaged gzip" in load("lab")


def test_parquet(load):
    TRACKPY.set_index("frame", drop=False).to_parquet("lab")
    expect(load("lab"), y_turned_up=True, length_unit="px")
    clock = pd.Timestamp("2026-01-01") + pd.to_timedelta(TABLE.frame * 20, "ms")
    TABLE.drop(columns="frame").assign(
        time=clock, particle="p" + TABLE.particle.astype(str)
    ).to_parquet("lab")
    expect(load("lab", "--dimensions 3"), K_P_3D, time_unit="s")
    Path("lab").write_bytes(Path("lab").read_bytes()[:-9])
    assert "is damaged" in load("lab")


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"format": "table"},
        {"format": "table", "data_columns": True, "complib": "blosc"},
        {"complib": "blosc"},
        {"complib": "zlib"},
    ],
    ids=str,
)
def test_pandas_hdf5(load, saved):
    saved = saved | {"complevel": 5 * ("complib" in saved), "index": False}
    for index in ([], ["frame"], ["frame", "particle"]):
        table = TRACKPY.assign(note="text")
        (table.set_index(index) if index else table).to_hdf("lab.h5", key="a/b", mode="w", **saved)
        expect(load("lab.h5"), y_turned_up=True)


def test_trackpys_store_has_a_table_for_each_frame(load):
    with pd.HDFStore("lab.h5") as store:
        for frame, rows in TRACKPY.groupby("frame"):
            store.put(f"Frame_{frame}", rows, format="table", track_times=False)
        store["frames"] = pd.DataFrame({"number": range(6)})
    expect(load("lab.h5"), y_turned_up=True)
    TRACKPY.to_hdf("lab.h5", key="filtered")
    assert "several tables" in load("lab.h5")


def test_hdf5_with_a_broken_link_is_refused(load):
    with h5py.File("lab.h5", "w") as file:
        file["particles"] = h5py.SoftLink("/nowhere")
    assert "is damaged" in load("lab.h5")


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("ran",)


@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
def test_a_file_never_runs_code(load):
    code = np.bytes_(pickle.dumps(MakesAFolder(), 0))
    TRACKPY.to_hdf("lab.h5", key="tracks", format="table")
    with h5py.File("lab.h5", "a") as file:
        file.attrs["TITLE"] = file["tracks"].attrs["info"] = code
    expect(load("lab.h5"))
    with h5py.File("lab.h5", "a") as file:
        file["tracks"].attrs["values_cols"] = code
    assert "could run code" in load("lab.h5")
    TRACKPY.assign(particle=MakesAFolder()).to_hdf("objects.h5", key="tracks")
    assert "could run code" in load("objects.h5")
    assert not Path("ran").exists()


def trajectories(layout):
    import xarray as xr

    seconds = {"units": "seconds since 2026-01-01", "standard_name": "time"}
    table = TABLE.assign(time=TABLE.frame / FPS)
    table = table.sort_values("frame") if layout == "indexed" else table
    about = {"x": {"units": "m"}, "y": {"units": "m"}, "z": {"units": "m"}, "time": seconds}
    data = xr.Dataset({name: ("obs", table[name].to_numpy(), about[name]) for name in about})
    if layout == "contiguous":
        data["buoy"] = "trajectory", list("abcd"), {"cf_role": "trajectory_id"}
        return data.assign(rowSize=("trajectory", [6] * 4, {"sample_dimension": "obs"}))
    if layout == "indexed":
        data["launched"] = "trajectory", np.zeros(4)
        index = table.particle.to_numpy(np.int32)
        return data.assign(index=("obs", index, {"instance_dimension": "trajectory"}))
    padded = {n: np.c_[table[n].to_numpy().reshape(4, 6), [np.nan] * 4] for n in about}
    data = xr.Dataset({n: (("trajectory", "obs"), padded[n], about[n]) for n in about})
    if layout == "one clock":
        return data.assign(time=("obs", np.arange(7) / FPS, seconds)).transpose()
    return data


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize("layout", ["padded", "one clock", "contiguous", "indexed"])
def test_cf_trajectories(load, layout, engine):
    trajectories(layout).to_netcdf("lab.nc", engine=engine)
    expect(load("lab.nc", "--dimensions 3"), K_P_3D, length_unit="m", time_unit="s")


def test_degrees_become_metres(load):
    data, metres_in_a_degree = trajectories("padded"), 6.371e6 * np.pi / 180
    data["lon"] = (2 * data.x / metres_in_a_degree).assign_attrs(units="degrees_east")
    data["lat"] = (60 + (data.y - data.y.mean()) / metres_in_a_degree).assign_attrs(
        units="degrees_north"
    )
    data.drop_vars(["x", "y"]).to_netcdf("lab.nc", engine="h5netcdf")
    summary = load("lab.nc", "")
    assert (summary["k_p"], summary["length_unit"]) == (pytest.approx(K_P), "m")
    assert load("lab.nc", advice(summary["warnings"][0]))["length_unit"] == "degrees"


def test_a_missing_library_names_the_extra(load, monkeypatch):
    Path("lab").write_bytes(b"PAR1")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "hpc-sgs[formats]" in load("lab")


def test_three_dimensions_are_kept_on_request(load, capsys):
    expect(load(TABLE, "--fps 50 --dimensions 3 --smooth 3"), K_P_3D, axis_left_out=None)
    file = TrackFile(Path("t.h5"))
    assert (file.dimensions, file.view.shape, file.velocities, file.smoothing) == (
        3,
        (3, 2),
        "file",
        3,
    )
    x, v, a = file.frame(2)
    assert np.hstack([x, v]) == pytest.approx(TABLE[TABLE.frame == 2].to_numpy()[:, 2:])
    assert a == pytest.approx(np.zeros((4, 3)))
    with h5py.File("t.h5") as stored:
        assert stored.attrs["format_version"] == 2
    low = load(TABLE, "--fps 50 --dimensions 3 --view 0,100,0,100,0,50")
    assert 0 < low["samples"] == (TABLE.z <= 50).sum() < 24
    partial = load(TABLE.drop(columns="vz"), "--fps 50 --dimensions 3")
    assert "2 of the velocity's 3" in partial["warnings"].pop()
    expect(partial, K_P_3D, velocities="differences")
    assert "--dimensions 3" in load(TABLE, "--view 0,1,0,1,0,1")
    assert "position z" in load(PLANE, "--dimensions 3")
    assert "is flat" in load(PLANE.assign(z=0), "--dimensions 3")


def test_a_plane_says_that_it_left_out_the_depth(load, capsys):
    expect(load(PLANE.assign(z=0)), axis_left_out=None)
    expect(load(PLANE.assign(z="far")), axis_left_out=None)
    expect(load(TABLE), dimensions=2)
    assert main(["import-tracks", "lab.txt", "--out", "t.h5"]) == 0
    assert "along z; --dimensions 3 keeps it" in capsys.readouterr().out


def test_a_file_that_does_not_say_how_it_was_smoothed_opens(load):
    load(PLANE)
    with h5py.File("t.h5", "a") as stored:
        assert stored.attrs["format_version"] == 1
        del stored.attrs["smoothing"], stored.attrs["velocities"]
    file = TrackFile(Path("t.h5"))
    assert (file.dimensions, file.velocities, file.smoothing) == (2, "differences", None)


def test_a_jump_is_cut_unless_it_is_to_be_kept(load):
    table = PLANE.assign(x=PLANE.x + 5 * ((PLANE.particle == 1) & (PLANE.frame > 2)))
    expect(load(table), tracks=5, mislinks=1)
    with h5py.File("t.h5") as file:
        assert np.nanmax(np.abs(file["a"])) < 1e-6
    kept = load(table, "--fps 50 --keep-mislinks")
    assert (kept["tracks"], kept["mislinks"], kept["mislinks_cut"]) == (4, 1, False)
    with h5py.File("t.h5") as file:
        assert np.nanmax(np.abs(file["a"])) > 0.5 * FPS**2


def test_numbers_that_would_overflow_are_refused(load):
    assert "stand for missing values" in load(
        TABLE.assign(vx=TABLE.vx.where(TABLE.index > 0, 1e308))
    )


def test_the_picture_draws_tracks_from_the_whole_view(load, monkeypatch):
    drawn = []

    def draw(*given):
        drawn.append(figure.track_figure.__wrapped__(*given))

    monkeypatch.setattr("hpc_sgs.data.tracks.importing.track_figure", draw)
    monkeypatch.setattr(figure, "_MOST_STEPS_DRAWN", 300)
    table = uniform_motion(200)
    table["particle"] = table.groupby("particle").y.transform("first").rank(method="dense")
    load(table, "--fps 50 --dimensions 3")
    front, top = (np.vstack(axes.collections[0].get_segments()) for axes in drawn[0].axes[:2])
    assert np.histogram(front[:, 1], 4, (10, 90))[0].min() > 0.15 * len(front)
    assert set(top[:, 1].round(6)) <= set(table.z.round(6))
