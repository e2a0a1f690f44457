"""import-tracks on layouts that are easy to misread. Each must give the clean table's result."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

from hpc_sgs.cli.main import main
from hpc_sgs.data.tracks.file import TrackFile

# SI units: a periodic box of 3 cm, seen 200 times a second.
SIDE, STEP, SPEED = 0.03, 0.005, 0.04
EVEN = STEP * np.arange(12)


def cellular_flow(x):
    phase = 2 * np.pi * x / SIDE
    return SPEED * (np.sin(phase[:, ::-1]) + np.array([0.5, -0.3]))


def advected(times=EVEN, count=24):
    """Tracers that are not folded into the box."""
    x, frames = np.random.default_rng(0).uniform(0, SIDE, (count, 2)), []
    for frame, (t, step) in enumerate(zip(times, np.diff(times, append=times[-1]), strict=True)):
        table = pd.DataFrame(np.hstack([x, cellular_flow(x)]), columns=["x", "y", "vx", "vy"])
        frames.append(table.assign(id=np.arange(count) + 1, frame=frame, t=t))
        for _ in range(10):
            x = x + step / 10 * cellular_flow(x + step / 20 * cellular_flow(x))
    return pd.concat(frames).sort_values(["id", "frame"], ignore_index=True)


TRUE = advected()
POSITIONS = TRUE[["id", "t", "x", "y"]]
LOST = TRUE.frame > 5 + TRUE.id % 8


def energy(table):
    return np.mean(table[["vx", "vy"]].to_numpy() ** 2)


@pytest.fixture
def load(tmp_path, capsys, monkeypatch):
    """load(table or file names, options) gives the summary, or the message of a refusal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.tracks.importing.track_figure", lambda *_: b"")

    def run(source, options=""):
        if isinstance(source, pd.DataFrame):
            source.to_csv("lab.csv", index=False)
            source = "lab.csv"
        code = main(["import-tracks", *source.split(), "--out", "t.h5", "--json", *options.split()])
        out, err = capsys.readouterr()
        assert code in (0, 2), err
        return err if code else json.loads(out)

    return run


def expect(summary, table=TRUE, **others):
    """Velocities from differences are true to a part in a thousand."""
    assert isinstance(summary, dict), summary
    wanted = {"samples": len(table), "frames": table.frame.nunique(), "recordings": 1}
    wanted |= {"interval": pytest.approx(STEP), "mislinks": 0, "warnings": []} | others
    assert {key: summary[key] for key in wanted} == wanted
    close = 1e-9 if summary["velocities"] == "file" else 1e-3
    assert summary["k_p"] == pytest.approx(energy(table), rel=close)


def filled(table, rows, **values):
    return table.assign(**{name: table[name].mask(rows, value) for name, value in values.items()})


FILLERS = {
    "zeros": {"x": 0, "y": 0},
    "zeros for the time too": {"x": 0, "y": 0, "t": 0},
    "no time": {"x": -1, "y": -1, "t": np.nan},
    "whole rows of zeros": {"x": 0, "y": 0, "t": 0, "id": 0},
    "zeros after a calibration": {"x": 0.0123, "y": 0.0171},
    "in one column": {"y": -999},
    "the default of NetCDF": {"x": 9.96921e36, "y": 9.96921e36},
}


@pytest.mark.parametrize("values", FILLERS.values(), ids=FILLERS)
def test_fillers_are_dropped_under_their_own_cause(load, values):
    summary = load(filled(POSITIONS, LOST, **values))
    expect(summary, TRUE[~LOST], dropped=LOST.sum())
    assert ["filler" in cause for cause in summary["dropped_by_cause"]] == [True]


def test_a_single_filler_and_those_among_velocities(load):
    last = TRUE.index == 11
    expect(load(filled(POSITIONS, last, x=0, y=0)), TRUE[~last])
    expect(load(filled(TRUE, TRUE.frame == 0, vx=-1, vy=-1)), TRUE[TRUE.frame > 0])
    expect(load(filled(TRUE, LOST, vy=1e308)), TRUE[~LOST])


def test_a_position_that_is_only_repeated_is_dropped(load):
    unseen = LOST | (TRUE.frame < TRUE.id % 3)
    known = POSITIONS[["x", "y"]].mask(unseen).groupby(TRUE.id).ffill().groupby(TRUE.id).bfill()
    expect(load(POSITIONS.assign(x=known.x, y=known.y)), TRUE[~unseen])


def test_a_nozzle_and_whole_pixels_are_no_fillers(load):
    start = TRUE.groupby("id")[["x", "y"]].transform("first")
    jet = TRUE.assign(x=TRUE.x - start.x, y=TRUE.y - start.y, frame=TRUE.frame + TRUE.id % 2)
    expect(load(jet.drop(columns="t"), "--fps 200"), jet)
    summary = load(POSITIONS.assign(x=(3000 * TRUE.x).round(), y=(3000 * TRUE.y).round()))
    assert (summary["dropped"], summary["warnings"]) == (0, [])


@pytest.mark.parametrize("jitter", [0, 0.03 * SPEED * STEP])
def test_specks_draw_a_warning_whose_advice_works(load, jitter):
    rng, specks = np.random.default_rng(1), POSITIONS[TRUE.id <= 4].copy()
    specks[["x", "y"]] = rng.uniform(0, SIDE, (4, 2)).repeat(12, 0) + rng.normal(0, jitter, (48, 2))
    [warning] = load(pd.concat([POSITIONS, specks.assign(id=specks.id + 99)]))["warnings"]
    assert "14% of the samples" in warning
    assert "--drop-specks" in warning
    expect(load("lab.csv", "--drop-specks"), dropped=48)


def save_by_process(pattern, table=TRUE, columns=("id", "x", "y", "vx", "vy")):
    """Particles pass from one process to the other."""
    process = (table.id + table.frame // 4 * (table.id % 3 == 0)) % 2
    for (frame, rank), rows in table.groupby([table.frame, process]):
        (path := Path(pattern.format(step=frame, rank=rank))).parent.mkdir(0o777, True, True)
        rows[list(columns)].to_csv(path, index=False, mode="a", header=not path.exists())


@pytest.mark.parametrize(
    "pattern",
    ["p_{step:03}_{rank}", "p{rank}_{step}.csv", "p_{step}.{rank}.csv", "s{step}/p{rank}.csv"],
)
def test_a_file_for_each_step_and_process(load, pattern):
    save_by_process(f"run/{pattern}")
    expect(load("run", "--fps 200"), tracks=24)


def test_processes_with_a_clock_with_their_own_numbers_and_in_two_runs(load):
    save_by_process("timed/p{rank}.csv", columns=POSITIONS.columns)
    expect(load("timed"), tracks=24)
    for rank, rows in TRUE.groupby(TRUE.id % 2):
        rows.assign(id=(rows.id + 1) // 2).to_csv(f"rank{rank}.csv", index=False)
    expect(load("rank0.csv rank1.csv"), tracks=24)
    for run in "ab":
        save_by_process(run + "/p_{step}_{rank}.csv", TRUE[TRUE.frame < 5])
    both = load("a b", "--fps 200")
    assert (both["recordings"], both["frames"], both["tracks"]) == (2, 10, 48)
    Path("a/p_2_1.csv").unlink()
    assert "12 particles are missing from frame 2" in load("a", "--fps 200")["warnings"][0]
    assert "number the processes" in load("a/p_1_0.csv a/p_1_1.csv")["warnings"][0]


def test_tecplot_zones_of_several_processes(load):
    Path("run").mkdir()
    for (t, rank), rows in TRUE.groupby([TRUE.t, TRUE.id % 2]):
        Path(f"run/p{rank}_{t:.3f}.dat").write_text(
            f"VARIABLES = id x y\nZONE SOLUTIONTIME={t}\n"
            + rows[["id", "x", "y"]].to_csv(header=False, index=False)
        )
    expect(load("run"), tracks=24)


def test_a_restart_may_repeat_a_frame(load):
    TRUE[TRUE.frame <= 6].to_csv("a.csv", index=False)
    TRUE[TRUE.frame >= 6].to_csv("b.csv", index=False)
    expect(load("a.csv b.csv"), dropped_by_cause={"written twice": 24})


UNEVEN = {
    "growing": np.linspace(0.5, 1.5, 19),
    "drifting a little": np.linspace(0.93, 1.07, 19),
    "erratic": np.random.default_rng(2).uniform(0.85, 1.15, 19),
    "alternating": np.resize([0.9, 1.1], 19),
}


@pytest.mark.parametrize("steps", UNEVEN.values(), ids=UNEVEN)
def test_uneven_steps_are_refused_or_resampled(load, steps):
    table = advected(STEP * np.append(0, np.cumsum(steps)))[["id", "frame", "t", "x", "y"]]
    for message in (load(table), load(table.drop(columns="frame"))):
        assert "lab.csv, line" in message
        assert "--resample" in message
    summary = load(table, "--resample")
    even = advected(summary["interval"] * np.arange(summary["frames"]))
    expect(summary, even, interval=pytest.approx(STEP * np.median(steps)))
    assert TrackFile(Path("t.h5")).frame(9)[0] == pytest.approx(
        even[even.frame == 9][["x", "y"]].to_numpy(), abs=1e-8
    )


def test_a_clock_that_only_jitters_is_accepted(load):
    for seed in range(5):
        late = np.random.default_rng(seed).uniform(-0.1, 0.1, 12) * STEP
        summary = load(TRUE.assign(t=TRUE.t + late[TRUE.frame]))
        expect(summary, interval=pytest.approx(STEP, rel=0.02))


@pytest.mark.parametrize("columns", ["id t x y", "id frame t x y"])
def test_points_written_between_frames_are_dropped(load, columns):
    """Each particle is released and removed at a moment of its own."""
    extra = []
    for number, (before, after) in enumerate(np.random.default_rng(3).uniform(0.2, 0.8, (6, 2)), 1):
        own = advected(np.array([0, 1 - before, 8 + after]) * STEP)
        extra.append(own[own.id == number][1:].assign(frame=[0, 9]))
    seen = TRUE[(TRUE.id > 6) | TRUE.frame.between(1, 8)]
    summary = load(pd.concat([seen, *extra])[columns.split()])
    expect(summary, seen, dropped_by_cause={"between two frames": 12})


@pytest.mark.parametrize(("fraction", "count"), [(0.95, 1), (0.02, 1), (0.8, 24)])
def test_a_last_point_may_be_close_to_a_frame(load, fraction, count):
    last = advected(np.append(EVEN, EVEN[-1] + fraction * STEP)).query(
        f"frame == 12 & id <= {count}"
    )
    table = pd.concat([TRUE, last])
    expect(load(table), dropped=count)
    expect(load(table.drop(columns="frame")), dropped=count)


def test_periodic_tracks_are_folded_and_differenced_across_the_edges(load):
    folded = TRUE.assign(x=TRUE.x % SIDE, y=TRUE.y % SIDE)
    assert (folded.x != TRUE.x).any()
    for table in (TRUE, folded):
        summary = load(
            table, f"--differences --period {SIDE} --position-unit m --fps 200 --units mm/s"
        )
        expect(summary, TRUE.assign(vx=1e3 * TRUE.vx, vy=1e3 * TRUE.vy), view=[0, 30, 0, 30])
        file = TrackFile(Path("t.h5"))
        assert file.period == pytest.approx((30, 30))
        assert file.frame(11)[0] == pytest.approx(1e3 * folded[TRUE.frame == 11][["x", "y"]].values)
    assert load(TRUE, f"--period 0,{SIDE}")["view"][1] == pytest.approx(TRUE.x.max())
    assert "--period has 3" in load(TRUE, "--period 1,1,1")


def test_a_missing_or_wrong_period_draws_a_warning(load):
    table = advected(np.append(EVEN[:3], 200 * STEP + EVEN[:5]), 400).drop(columns="frame")
    assert "--period" in load(table)["warnings"][0]
    assert load("lab.csv", f"--period {SIDE}")["warnings"] == []
    assert "don't move alike" in load("lab.csv", f"--period {0.7 * SIDE}")["warnings"][0]
    table[["x", "y"]] %= SIDE
    assert "jump by about 0.03" in load(table, f"--period {2 * SIDE}")["warnings"][0]


def test_the_causes_of_odd_velocities_are_named(load):
    assert "the other way" in load(TRUE.assign(vy=-TRUE.vy))["warnings"][0]
    assert "along the second axis, so" in load(TRUE, "--columns vx=vy,vy=vx")["warnings"][0]
    assert "between two axes" in load(TRUE.assign(y=2 * TRUE.y))["warnings"][0]
    odd = 1 - 0.9 * (TRUE.frame == 4)
    assert "in frame 4" in load(TRUE.assign(vx=odd * TRUE.vx, vy=odd * TRUE.vy))["warnings"][-1]


def dump(names, table=TRUE, before="", bounds=f"pp pp pp\n0 {SIDE}\n0 {SIDE}\n-1 1", stride=50):
    return [
        before.format(t=rows.t.iloc[0]) + f"ITEM: TIMESTEP\n{frame * stride}\n"
        f"ITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {bounds}\nITEM: ATOMS {names}\n"
        + rows[names.split()]
        .sample(frac=1, random_state=frame)
        .to_csv(sep=" ", header=False, index=False)
        for frame, rows in table.groupby("frame")
    ]


def test_lammps(load):
    table = TRUE.assign(element="Si", xu=TRUE.x, yu=TRUE.y, x=TRUE.x % SIDE, y=TRUE.y % SIDE)
    table = table.assign(xs=table.x / SIDE, ys=table.y / SIDE)
    for names in ("id element x y vx vy", "xu yu id", "id xs ys"):
        Path("dump").write_text("".join(dump(names, table)))
        expect(load("dump", "--fps 10000"), format="LAMMPS", period=[SIDE, SIDE])
    for k, text in enumerate(dump("id xu yu", table, "ITEM: UNITS\nsi\nITEM: TIME\n{t}\n")):
        Path(f"step{k}").write_text(text)
    expect(load(" ".join(f"step{k}" for k in range(12))), length_unit="m", time_unit="s")
    Path("dump").write_text("".join(dump("id x y")).rsplit("\n", 2)[0])
    assert "promises 24 particles, but 23" in load("dump")
    Path("dump").write_text("".join(dump("id x y")).replace("ITEM: ATOMS", "?", 1))
    assert "line 1: this step has no ITEM: ATOMS" in load("dump")


def test_lammps_with_a_tilted_box_and_a_last_step_out_of_turn(load):
    table = TRUE.assign(xs=(TRUE.x - TRUE.y / 3) / SIDE, ys=TRUE.y / SIDE)
    steps = dump("id xs ys", table, bounds="xy xz yz pp pp pp\n0 0.04 0.01\n0 0.03 0\n-1 1 0")
    steps[-1] = steps[-1].replace("TIMESTEP\n550", "TIMESTEP\n549")
    Path("dump").write_text("".join(steps))
    expect(load("dump", "--fps 10000"), TRUE[TRUE.frame < 11], period=[])


def test_words_before_the_names_of_the_columns(load):
    rows = POSITIONS.to_csv(sep=" ", header=False, index=False)
    Path("lab").write_text("# Output columns: id t x y\n" + rows)
    expect(load("lab"))
    Path("lab").write_text("particle data id t x y\n" + rows)
    assert "number them all" in load("lab")
    expect(load("lab", "--columns track=1,t=2,x=3,y=4"))


def save_matlab(version, **variables):
    """Lists of dictionaries become arrays of structs, and other lists cell arrays."""

    def for_scipy(value):
        if isinstance(value, dict):
            return {name: for_scipy(each) for name, each in value.items()}
        if isinstance(value, list) and isinstance(value[0], dict):
            return np.array([tuple(each.values()) for each in value], [(n, "O") for n in value[0]])
        return np.fromiter(value, object) if isinstance(value, list) else value

    def references(group, name, values):
        pool = group.file.require_group("#refs#")
        group[name] = np.array([[put(pool, str(len(pool)), v).ref] for v in values], h5py.ref_dtype)
        return group[name]

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, each in value.items():
                put(node, field, each)
        elif isinstance(value, list) and isinstance(value[0], dict):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                references(node, field, [each[field] for each in value])
        elif isinstance(value, list):
            node, kind = references(group, name, value), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T * 1.0), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    if version == "7":
        scipy.io.savemat("lab.mat", for_scipy(variables), do_compression=True)
        return
    with h5py.File("lab.mat", "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open("lab.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SEEN = TRUE[~LOST]
EACH = [rows for _, rows in SEEN.groupby("id")]
WIDE = {a: TRUE[a].mask(LOST, 0).to_numpy().reshape(24, 12) for a in "xy"}
MATLAB = {
    "a struct for each track": (
        {
            "fps": 200,
            "vtracks": [
                {"len": len(r), "X": r.x.values, "Y": r.y.values, "T": r.frame.values + 1}
                | {"U": STEP * r.vx.values, "V": STEP * r.vy.values}
                for r in EACH
            ],
        },
        "--fps 200",
    ),
    "positions in one field": (
        {"run": {"tracks": [{"pos": r[["x", "y"]].values, "t": r.t.values} for r in EACH]}},
        "",
    ),
    "a struct for each frame": (
        {"s": [{n: r[n].values for n in ("id", "x", "y")} for _, r in SEEN.groupby("frame")]},
        "--fps 200",
    ),
    "vectors": ({name: SEEN[name].values for name in SEEN}, ""),
    "cells of vectors": ({n: [r[n].values for r in EACH] for n in "xyt"}, ""),
    "cells of matrices": (
        {"tracks": [r[["t", "x", "y"]].values for r in EACH]},
        "--columns t=1,x=2,y=3",
    ),
    "one matrix": (
        {"tr": SEEN[["x", "y", "t", "id"]].values, "fps": 200},
        "--columns x=1,y=2,t=3,track=4",
    ),
    "one array": ({"tracks": np.dstack([WIDE["x"], WIDE["y"]]), "t": EVEN}, ""),
    "padded matrices": (WIDE | {"time": EVEN}, ""),
    "padded matrices with frames in rows": ({a: WIDE[a].T for a in WIDE}, "--fps 200"),
}


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize(("variables", "options"), MATLAB.values(), ids=MATLAB)
def test_matlab(load, version, variables, options):
    save_matlab(version, **variables)
    expect(load("lab.mat", options), SEEN, tracks=24, format="MATLAB")


def test_a_doubtful_matlab_file_is_refused_with_advice(load):
    tracks = MATLAB["a struct for each track"][0]["vtracks"]
    save_matlab("7", raw=tracks[:5], smooth=tracks)
    assert "any of raw, smooth" in load("lab.mat")
    expect(load("lab.mat", "--variable smooth --fps 200"), SEEN)
    save_matlab("7", tr=SEEN.values)
    assert "--columns x=1" in load("lab.mat")
    save_matlab("7", note="text")
    assert "writetable" in load("lab.mat")
    Path("lab.mat").write_bytes(Path("lab.mat").read_bytes()[:-9])
    assert "is damaged" in load("lab.mat")


def save_netcdf(path, table, time, **about):
    shape, dims = (24, -1), ("trajectory", "obs")
    data = xr.Dataset({a: (dims, table[a].mask(LOST).values.reshape(shape)) for a in "xy"})
    data["time"] = dims, time.values.reshape(shape), about
    packed = {"dtype": "int32", "scale_factor": 1e-10, "add_offset": 0.01, "_FillValue": -7}
    data.to_netcdf(path, engine="h5netcdf", encoding={"x": packed, "y": packed})


@pytest.mark.parametrize(
    ("about", "unit", "factor"),
    [
        ({"units": "seconds"}, "s", 1),
        ({"units": "days"}, "h", 24),
        ({"units": "hr since 1-1-1 00:00:00"}, "h", 1),
        ({"units": "days since 1990-02-30", "calendar": "360_day"}, "h", 24),
        ({"units": "milliseconds since 2026-01-01T00:00:00Z"}, "ms", 1),
    ],
)
def test_netcdf_with_packing_and_any_unit_of_time(load, about, unit, factor):
    save_netcdf("lab.nc", TRUE, TRUE.t / factor, **about)
    expect(load("lab.nc"), SEEN, time_unit=unit)


def test_netcdf_files_that_each_count_time_from_their_own_start(load):
    early, late = TRUE[TRUE.frame < 6], TRUE[TRUE.frame >= 6]
    save_netcdf("a.nc", early, early.t, units="seconds since 2026-01-01 00:00:00")
    save_netcdf("b.nc", late, late.t - 6 * STEP, units="seconds since 2026-01-01 00:00:00.03")
    expect(load("a.nc b.nc"), SEEN, tracks=24)


@pytest.mark.parametrize(
    ("packing", "limits"),
    [
        ({}, {"valid_range": [-1.0, 1.0]}),
        ({"dtype": "int32", "scale_factor": 1e-9, "_FillValue": -7}, {"valid_max": 10**9}),
        ({"dtype": "int32", "scale_factor": -1e-9, "_FillValue": -7}, {"valid_max": 1.0}),
    ],
)
def test_netcdf_points_outside_their_valid_range_are_missing(load, packing, limits):
    wrong, dims = 1.5 + TRUE.frame / 100, ("trajectory", "obs")
    values = {"x": TRUE.x.mask(LOST, wrong), "y": TRUE.y, "time": TRUE.t}
    data = xr.Dataset({k: (dims, v.values.reshape(24, -1)) for k, v in values.items()})
    data.x.attrs.update(limits)
    data.to_netcdf("lab.nc", engine="h5netcdf", encoding={"x": packing})
    expect(load("lab.nc"), SEEN)


def test_a_step_that_is_halved_does_not_lose_the_earlier_frames_unremarked(load):
    table = advected(STEP * np.r_[0:16:2, 16:24])[["id", "t", "x", "y"]]
    assert "8 of the 16 frames are lost" in load(table)["warnings"][0]
