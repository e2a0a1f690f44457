"""`import-flow` reads a flow however it is laid out, or says why not."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from scipy import io

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.flows.file import FlowFile
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.solver.filtering import BoxFilter

# A box of 8 cm, with speeds of millimetres a second.
N, COARSE, SIDE, SPEED, COUNT = 14, 6, 0.08, 2e-3, 3
CELL = SIDE / N
POINTS = np.arange(N) * CELL


def velocity(x, time):
    """Of a solenoidal sum of waves, at positions (..., d). Each time has phases of its own."""
    d = x.shape[-1]
    rng, u = np.random.default_rng(d), np.zeros(x.shape)
    phases = np.random.default_rng([7, time]).uniform(0, 7, 30)
    for k, phase in zip(rng.integers(-2, 3, (30, d)), phases, strict=True):
        if k.any():
            size = rng.normal(size=d) / np.sqrt(k @ k)
            size -= k * (size @ k) / (k @ k)
            u += SPEED * size * np.cos(x @ k * 2 * np.pi / SIDE + phase)[..., None]
    return u


def fields(d, offsets=0.0, count=COUNT, n=N):
    """(time, component, x, y[, z])."""
    points, offsets = np.moveaxis(np.indices([n] * d), 0, -1), np.broadcast_to(offsets, (d, d))
    return np.array(
        [
            [velocity((points + offsets[c]) * SIDE / n, time)[..., c] for c in range(d)]
            for time in range(count)
        ]
    )


def tracers(d, count=300):
    x = np.random.default_rng(1).uniform(0, SIDE, (COUNT, count, d))
    return x, np.array([velocity(each, time) for time, each in enumerate(x)])


def dataset(d=2, u=None):
    u, axes = fields(d) if u is None else u, ["time", *"xyz"[:d]]
    coordinates = {"time": np.arange(len(u), dtype=float)} | dict.fromkeys(axes[1:], POINTS)
    return xarray.Dataset({"uvw"[c]: (axes, u[:, c]) for c in range(d)}, coordinates)


def netcdf(data, *options, name="a.nc", engine="h5netcdf", **encoding):
    data.to_netcdf(name, engine=engine, encoding=dict.fromkeys(data.data_vars, encoding))
    return [name, *options]


def hdf5(arrays, *options, name="a.h5"):
    with h5py.File(name, "w") as file:
        file.update(arrays)
    return [name, *options]


def npz(*options, **arrays):
    np.savez("a.npz", **arrays)
    return ["a.npz", *options]


def npy(u, *options):
    np.save("a.npy", u)
    return ["a.npy", "--axes", "tcxyz"[: u.ndim], *options]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.flows.slabs._POINTS_IN_A_SLAB", 5 * N)
    if "picture" not in request.node.name:
        monkeypatch.setattr("hpc_sgs.data.flows.figure.flow_figure", lambda *_: b"")


@pytest.fixture
def imported(capsys):
    def run(*words, meshes=("--meshes", COARSE)):
        code = main(["import-flow", *words, "--out", "flow", *meshes, "--json"])
        printed = capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    return run


def end_points(d):
    u = np.pad(fields(d), [(0, 0), (0, 0), *[(0, 1)] * d], "wrap")
    points = np.linspace(0, SIDE, N + 1)
    return npz("--axes=tcxyz"[: 9 + d], "--velocity=u", u=u, x=points, y=points, z=points)


def one_end_point(d):
    return npy(np.pad(fields(d), [(0, 0)] * (1 + d) + [(0, 1)], "wrap"), "--length", SIDE)


def ghost_cells(d):
    return npy(np.pad(fields(d), [(0, 0), (0, 0), *[(0, 6)] * d], "wrap"), "--length", SIDE)


def faces(d, side, ending, outer=0):
    offsets = velocity_offsets(d) + np.eye(d) * (side == "high")
    u, data = fields(d, offsets), xarray.Dataset()
    for c in range(d):
        axes = [name + ending[axis == c] for axis, name in enumerate("xyz"[:d])]
        values = np.pad(u[:, c], [(0, 0), *((0, outer * (k == c)) for k in range(d))], "wrap")
        points = {
            k: (np.arange(n) + o) * CELL
            for k, n, o in zip(axes, values.shape[1:], offsets[c], strict=True)
        }
        data["uvw"[c]] = xarray.DataArray(values, points, ["time", *axes]).transpose(
            "time", *axes[::-1]
        )
    return netcdf(data)


def slice_of_x_and_z(d):
    data = dataset().rename(y="z", v="w").expand_dims(y=[0.5], axis=2)
    return netcdf(data.assign(v=0 * data.u))


def falling(data, *axes):
    return data.isel(dict.fromkeys(axes, slice(None, None, -1)))


def meshgrid(d):
    u, (x, y) = fields(2).swapaxes(2, 3), np.meshgrid(POINTS, POINTS)
    io.savemat("a.mat", {"run": {"u": u[:, 0, ::-1], "v": u[:, 1, ::-1], "X": x, "Y": y[::-1]}})
    return ["a.mat", "--velocity", "run/u,run/v", "--axes", "t,y,x"]


def each_component(write, names, *options):
    def files(d):
        paths = []
        for time, u in enumerate(fields(d)):
            for name, part in zip(names, u, strict=False):
                paths.append(write(name, time + 9, part.T))
        return [*paths[::-1], "--axes", "zyx"[-d:], "--length", SIDE, *options]

    return files


def cans(name, step, values):
    return hdf5({f"fields/{name}": values, "meta/time": [step / 8]}, name=f"{name}_{step}.h5")[0]


def same_name(name, step, values):
    return hdf5({"data": values}, name=f"run2_{name}_{step}.h5")[0]


def in_folders(name, step, values):
    Path(name).mkdir(exist_ok=True)
    np.save(f"{name}/{step}.npy", values)
    return f"{name}/{step}.npy"


def stream(name, step, values):
    values.astype("f4").tofile(f"{name}-{step}.bin")
    return f"{name}-{step}.bin"


def binary(d, write, *options):
    for time, u in enumerate(fields(d)):
        with open(f"{time}.dat", "wb") as file:
            write(file, u)
    shape = ",".join(map(str, [d, *[N] * d]))
    names = [f"{time}.dat" for time in range(COUNT)]
    return [*names, "--shape", shape, "--axes", "cxyz"[: d + 1], "--length", SIDE, *options]


def records(file, u):
    with io.FortranFile(file, "w") as fortran:
        for part in u:
            fortran.write_record(part)


def with_header(file, u):
    file.write(b"twelve bytes" + u.astype(">f8").tobytes() + b"and then the pressure")


def beside_other_things(d):
    words = hdf5({"u": fields(d), "t": np.zeros(COUNT, complex)}, "--velocity=u", "--axes=tcxy")
    with h5py.File("a.h5", "r+") as file:
        file["kind"], file["x"], file["none"] = np.dtype("f4"), "text", h5py.Empty("f4")
    return [*words, "--length", SIDE]


def virtual(d, lost=None):
    u = fields(d)
    layout = h5py.VirtualLayout(u.shape, u.dtype)
    Path("set").mkdir()
    for rank, rows in enumerate((slice(0, 7), slice(7, N))):
        hdf5({"part": u[:, :, rows]}, name=f"set/p{rank}.h5")
        layout[:, :, rows] = h5py.VirtualSource(f"p{rank}.h5", "part", u[:, :, rows].shape)
    with h5py.File("set/all.h5", "w") as file:
        file.create_virtual_dataset("u", layout)
    if lost:
        lost(Path("set/p1.h5"))
    return ["set/all.h5", "--velocity=u", "--axes=tcxy", "--length", SIDE]


PACKED = {"dtype": "i4", "scale_factor": 1e-10, "add_offset": 1e-3, "_FillValue": -(2**31) + 1}
LAYOUTS = {
    "both end points": (3, end_points),
    "both end points along one axis": (2, one_end_point),
    "ghost cells": (2, ghost_cells),
    "lower faces": (3, lambda d: faces(d, "low", "CF")),
    "upper faces": (2, lambda d: faces(d, "high", ("_caa", "_faa"))),
    "both outer faces": (2, lambda d: faces(d, "low", "hq", outer=1)),
    "one level": (2, lambda d: netcdf(dataset().expand_dims(["lev", "ensemble"], (1, 2)))),
    "x and z": (2, slice_of_x_and_z),
    "unlike orders": (2, lambda d: netcdf(dataset().assign(v=dataset().v.T))),
    "falling x and z": (3, lambda d: netcdf(falling(dataset(d), "x", "z"), engine="scipy")),
    "falling, as stated": (2, lambda d: npy(fields(d)[..., ::-1], "--falling=y", "--length", SIDE)),
    "falling meshgrid": (2, meshgrid),
    "packed": (2, lambda d: netcdf(dataset(), **PACKED)),
    "packed in NetCDF 3": (2, lambda d: netcdf(dataset(), engine="scipy", **PACKED)),
    "named components": (3, each_component(cans, "uvw")),
    "components of one name": (2, each_component(same_name, ["U1", "U2"], "--velocity=U1,U2")),
    "components in folders": (2, each_component(in_folders, "uv")),
    "raw components": (3, each_component(stream, ["ux", "uy", "uz"], f"--shape={N},{N},{N}")),
    "Fortran records": (3, lambda d: binary(d, records)),
    "big-endian": (2, lambda d: binary(d, with_header, "--dtype=>f8", "--offset=12")),
    "beside other things": (2, beside_other_things),
    "beside objects": (
        2,
        lambda d: npz("--axes=tcxy", "--velocity=u", "--length", SIDE, u=fields(d), t={"a": 1}),
    ),
    "virtual": (2, virtual),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_same_flow_without_a_warning(layout, imported):
    d, write = LAYOUTS[layout]
    summary, file = imported(*write(d)), FlowFile(Path("flow"))
    assert [summary[key] for key in ("snapshots", "n", "warnings")] == [COUNT, N, []]
    assert summary["length"] == pytest.approx(SIDE)
    assert summary["k_u"] == pytest.approx(np.square(fields(d)).mean() * d / 2, 1e-6)
    for number, u in enumerate(fields(d, velocity_offsets(d))):
        expected = BoxFilter(N, COARSE, d)(u)
        np.testing.assert_allclose(file.state(number, COARSE).u, expected, atol=1e-5 * SPEED)


def timed(name, numbers, values, **attributes):
    data = dataset(u=fields(2, count=4)[numbers])
    return netcdf(data.assign_coords(time=("time", values, attributes)), name=name)[0]


@pytest.mark.parametrize(
    ("first", "second", "calendar"),
    [
        (("seconds since 2001-03-01", 60), ("minutes since 2001-03-01 00:02:00", 1), "standard"),
        (("s since 0001-02-28 23:59:00", 60), ("hours since 0001-03-01 00:01", 1 / 60), "noleap"),
    ],
)
def test_times_are_on_one_clock_whatever_their_origins(first, second, calendar, imported):
    early = timed("b.nc", [0, 1, 2], np.arange(3) * first[1], units=first[0], calendar=calendar)
    late = timed("a.nc", [2, 3], np.arange(2) * second[1], units=second[0], calendar=calendar)
    assert imported(early, late)["warnings"] == ["1 snapshot(s) came twice, and count once"]
    assert FlowFile(Path("flow")).times == pytest.approx([0, 60, 120, 180])


@pytest.mark.parametrize(
    ("units", "seconds"),
    [("ms", 1e-3), ("nanoseconds", 1e-9), ("Days", 86400), ("h", 3600), ("turnovers", 1), ("1", 1)],
)
def test_times_without_an_origin_become_seconds(units, seconds, imported):
    times = imported(timed("a.nc", [0, 1], [1e-7, 2.5], units=units))["times"]
    assert times == pytest.approx([1e-7 * seconds, 2.5 * seconds], 1e-12, 0)


def spoiled(value, place=np.s_[1, 0, 3, 4], d=2, count=COUNT):
    u = fields(d, count=count)
    u[place] = value
    return u


def marked(value, **attributes):
    data = dataset(u=spoiled(value).astype("f4"))
    with h5py.File(netcdf(data, _FillValue=None)[0], "r+") as file:
        file["u"].attrs.update(attributes)
    return ["a.nc"]


def compressed_by_a_plug_in():
    with h5py.File("a.h5", "w") as file:
        shape = {"shape": (2, N, N), "chunks": (2, N, N), "dtype": "f4"}
        data = file.create_dataset("u", **shape, compression=300, allow_unknown_filter=True)
        data.id.write_direct_chunk((0, 0, 0), b"packed")
    return ["a.h5", "--velocity=u", "--axes=cxy"]


def without(word, words):
    return [each for each in words if each != word]


def at_another_time():
    words = each_component(cans, "uv")(2)
    with h5py.File("v_10.h5", "r+") as file:
        file["meta/time"][0] = 7
    return words


def channel(points):
    return fields(2) * np.sin(np.pi * points)


def with_particles(x, v, /, *options, u=None, **arrays):
    names = [
        "--velocity=u",
        "--axes=tcxyz"[: 9 + x.shape[-1]],
        "--positions=p",
        "--particle-velocity=q",
    ]
    u = fields(x.shape[-1]) if u is None else u
    return npz(*names, "--length", SIDE, *options, u=u, p=x, q=v, **arrays)


def lost_particles(value, parts):
    arrays = tracers(2)
    for k in parts:
        arrays[k][2, -5:] = value
    return with_particles(*arrays)


REFUSALS = {
    "at time 1 (index 1) holds a value that is NaN or marked": lambda: marked(
        -1e-3, missing_value=[7, -1e-3]
    ),
    "at time 1 (index 1) holds NetCDF's fill values": lambda: marked(9.969209968386869e36),
    "or a valid range), but u": lambda: marked(20 * SPEED, valid_max=np.float32(19 * SPEED)),
    "holds the value -999 in the flow": lambda: npy(spoiled(-999)),
    "at index 2 has a block of 14% of its points that all hold 0": lambda: npy(
        spoiled(0, np.s_[2, :, 6:8])
    ),
    "that all hold 0.001": lambda: npy(spoiled(1e-3, np.s_[2, 1, 5:, 7:, :7], d=3)),
    "has one value throughout its z component": lambda: npy(spoiled(0, np.s_[1, 2], d=3)),
    "fill value in place of its time": lambda: [timed("a.nc", [0, 1], [0, np.nan])],
    "in p1.h5, which is missing": lambda: virtual(2, Path.unlink),
    "in p1.h5, which has no array part": lambda: virtual(2, lambda path: hdf5({}, name=path)),
    "p1.h5 is damaged": lambda: virtual(2, lambda path: path.write_bytes(path.read_bytes()[:999])),
    "in gone.h5, which cannot be opened": lambda: hdf5(
        {"a": h5py.ExternalLink("gone.h5", "/")}, "--velocity=a/u"
    ),
    "by the filter unnamed (number 300)": compressed_by_a_plug_in,
    "It has flow (3, 2, 14, 14)": lambda: hdf5({"flow": fields(2), "kind": np.dtype("f4")}),
    "holds object, not real numbers": lambda: npy(fields(2).astype(object)),
    "It calls them time, lev, x, y": lambda: netcdf(dataset().expand_dims({"lev": 2}, 1)),
    "With --axes t,c,x,y --falling y it is": lambda: npy(fields(2)[..., ::-1]),
    "along y: the mesh is stretched": lambda: netcdf(
        dataset().isel(y=slice(9)).assign_coords(y=np.tanh(np.linspace(-2, 2, 9)))
    ),
    "a stretched mesh across z, but no mean flow": lambda: hdf5(
        {"u": fields(3), "grid/z": POINTS**1.2}, "--velocity=u", "--axes=tcxyz"
    ),
    "--walls is for a 3D channel": lambda: npy(fields(2), "--walls=y"),
    "Either they are walls": lambda: npy(channel(np.arange(N) / (N - 1)).round(12)),
    "neither at the same points": lambda: netcdf(
        dataset().assign(v=dataset().v.rename(x="xv").assign_coords(xv=POINTS + CELL / 3))
    ),
    "such as u_10.h5, have no partner": lambda: without("v_10.h5", each_component(cans, "uv")(2)),
    "v_10.h5, which goes with it, is at 7": at_another_time,
    "has 3169 bytes, but --shape 2,14,14 needs 1568 as float32 or 3136": lambda: binary(
        2, with_header
    ),
    "check --shape, --offset and --dtype": lambda: binary(
        2, with_header, "--dtype=f8", "--offset=12"
    ),
    "--shape is for a raw binary, but a.npy": lambda: npy(fields(2), "--shape=2,14,14"),
    "numbered from 0 to 2": lambda: npy(fields(2), "--leave-out=1-3"),
    "the particles have 6 times and the flow has 3": lambda: with_particles(
        *np.repeat(tracers(2), 2, 1)
    ),
    "has 5 particle(s) whose positions and velocities are all 0": lambda: lost_particles(0, [0, 1]),
    "holds the value 9999 in the particles' velocities": lambda: lost_particles(9999, [1]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message, capsys):
    assert main(["import-flow", *REFUSALS[message](), "--out", "flow"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("flow/flow.h5").exists()


def test_a_refusal_says_how_to_leave_its_snapshot_out(imported, capsys):
    assert main(["import-flow", *marked(np.nan), "--out", "flow"]) == 2
    assert "--leave-out 1 imports the other snapshots" in capsys.readouterr().err
    imported("a.nc", "--leave-out", "1")
    assert FlowFile(Path("flow")).times.tolist() == [0, 2]


@pytest.mark.parametrize(("value", "index"), [(0, 2), (0, 0), (-999, 1)])
def test_a_snapshot_that_was_never_written_is_left_out(value, index, imported):
    summary = imported(*npy(spoiled(value, index)))
    assert summary["k_u"] == pytest.approx(np.square(np.delete(fields(2), index, 0)).mean())
    assert [warning.rpartition(": ")[2] for warning in summary["warnings"]] == [
        f"a.npy at index {index}"
    ]


def moved(change):
    return with_particles(*change(*tracers(2)))


def in_other_units():
    data = dataset()
    data.u.attrs["units"], data.x.attrs["units"] = "cm s-1", "m"
    return netcdf(data)


WARNINGS = {
    "in a.npy at index 4, but": lambda: npy(
        fields(3, count=7) * np.where(np.arange(7) == 4, 1.5, 1).reshape(7, 1, 1, 1, 1)
    ),
    "of the gradient in a.npy at index 1, but only": lambda: npy(
        spoiled(fields(2)[0, 0], np.s_[1, 0])
    ),
    "as at the walls of a channel": lambda: npy(channel((np.arange(N) + 0.5) / N)),
    "give --length 0.08": lambda: netcdf(
        dataset().assign_coords(dict.fromkeys("xy", np.linspace(0, SIDE, N)))
    ),
    "which is no turbulence": lambda: netcdf(dataset().assign_attrs(nu=500)),
    "cm in u, m in the coordinates": in_other_units,
    "moved by half the box: give --corner -0.04,-0.04": lambda: moved(
        lambda x, v: (x - SIDE / 2, v)
    ),
    "starts at their lowest position: give about --corner 0.02": lambda: moved(
        lambda x, v: (x + 0.02, v)
    ),
    "the box's side is their range": lambda: moved(lambda x, v: (1000 * x, v)),
    "their columns are y, x": lambda: moved(lambda x, v: (x[..., ::-1], v[..., ::-1])),
    "other times than the flow, or just released. --leave-out 1,2": lambda: moved(
        lambda x, v: (x[[0, 0, 0]], v[[0, 0, 0]])
    ),
    "in another order in the two arrays": lambda: moved(lambda x, v: (x, v[:, ::-1])),
    "although the two correlate by 1.00": lambda: moved(lambda x, v: (x, v / 1000)),
    "or it is in other units": lambda: moved(lambda x, v: (x, 100 * v)),
    "all particles have one velocity in a.npz at index 2": lambda: moved(
        lambda x, v: (x, v * [[[1]], [[1]], [[0]]])
    ),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_a_reading_that_physics_speaks_against_draws_a_warning(message, imported):
    assert message in "\n".join(imported(*WARNINGS[message]())["warnings"])


@pytest.mark.parametrize("how", ["option", "coordinates", "a file of their own"])
def test_particles_in_a_centred_box_are_put_in_their_places(how, imported):
    x, v = tracers(3)
    given = ["--corner", "-0.04"] if how == "option" else []
    arrays = {} if given else dict.fromkeys("xyz", POINTS - SIDE / 2)
    words = with_particles(x - SIDE / 2, v, *given, **arrays)
    if how == "a file of their own":
        npz(u=fields(3), **arrays)
        words = [*hdf5({"p": x - SIDE / 2, "q": v}), *words]
    summary = imported(*words)
    assert (summary["correlation"], summary["warnings"]) == (pytest.approx(1, abs=1e-3), [])
    np.testing.assert_allclose(FlowFile(Path("flow")).state(1, COARSE).x, x[1], atol=1e-7)


@pytest.mark.parametrize("stokes", [0.3, 3, 30])
def test_heavy_settling_particles_pass_and_are_found_when_misplaced(stokes, imported):
    """They feel a flow whose memory fades exponentially, and so keep a part of it."""
    x, u = tracers(3, 1000)
    kept, past = 1 / (1 + stokes), np.random.default_rng(2).normal(0, u.std(), u.shape)
    v = kept * u + np.sqrt(kept - kept**2) * past - [0, 0, 10 * SPEED]
    summary = imported(*with_particles(x, v))
    assert summary["warnings"] == []
    assert summary["correlation"] == pytest.approx(summary["expected_correlation"], abs=0.04)
    if stokes < 10:
        assert "don't match" in imported(*with_particles(x + SIDE / 2, v))["warnings"][0]


def taylor_green(offset):
    x, y, z = (np.indices([16] * 3) + offset) * 4 * np.pi / 16
    return np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 0 * x]) * np.cos(z + offset)


@pytest.mark.parametrize(
    "u",
    [
        lambda: [taylor_green(0)] * 2,
        lambda: [taylor_green(0.5)] * 2,
        lambda: fields(2, n=96).astype("f2"),
        lambda: (fields(2, n=96) / SPEED * 300).round(),
        lambda: fields(2) + 1000 * SPEED,
    ],
    ids=["symmetric", "symmetric at centres", "half precision", "rounded", "carried along"],
)
def test_equal_values_in_a_sound_flow_are_not_taken_for_fillers_or_end_points(u, imported):
    summary = imported(*npy(u := np.array(u())))
    assert (summary["n"], summary["warnings"]) == (u.shape[-1], [])


def fluidsim(n=N, solver="NS2D", **groups):
    forcing = {"enable": 1, "type": "tcrandom", "forcing_rate": 1e-8, "key_forced": "ux_fft"}
    forcing |= {"nkmin_forcing": 1, "nkmax_forcing": 2} | groups.pop("forcing", {})
    groups = {"oper": {}, "params": {}, "forcing": forcing} | groups
    for time, (ux, uy) in enumerate(fields(2, count=2, n=n)):
        hdf5({"state_phys/ux": ux.T, "state_phys/uy": uy.T}, name=f"{time}.nc")
        with h5py.File(f"{time}.nc", "r+") as file:
            file.attrs["name_solver"], file["state_phys"].attrs["time"] = solver, time
            for name, values in groups.items():
                place = "info_simul/params/" + name * (name != "params")
                file.require_group(place).attrs.update(values)
            file["info_simul/params"].attrs["nu_2"] = 1e-6
    return ["0.nc", "1.nc", "--length", SIDE]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"turb_model": {"enable": 1, "type": "smagorinsky"}}, "model smagorinsky"),
        ({"solver": "ns2d.bouss"}, "solver was ns2d.bouss"),
        ({"params": {"projection": "toroidal"}}, "projection = toroidal"),
        ({"oper": {"NO_SHEAR_MODES": 1}}, "NO_SHEAR_MODES"),
        ({"params": {"projection": "None"}, "turb_model": {"enable": False}}, "tcrandom"),
    ],
)
def test_other_equations_than_ours_are_named(changes, named, imported):
    warnings = imported(*fluidsim(**changes))["warnings"]
    assert named in warnings[0]
    assert len(warnings) == 1 + (named != "tcrandom")


def test_the_first_mesh_holds_the_forced_band(imported):
    words = fluidsim(48, forcing={"nkmin_forcing": 8, "nkmax_forcing": 10})
    assert imported(*words, meshes=())["meshes"] == [32]
    assert load_config("flow/config.yaml").les.n == 32
    assert "--meshes must be above 20" in "".join(imported(*words)["warnings"])


LABELLED = """Reynolds Number (Re): 400
Deterministic Forcing Wavenumber (fkx): 0
Deterministic Forcing Wavenumber (fky): 2
Linear Drag Coefficient (alpha): 0.05
Beta plan coefficient (beta): 0
SGS Model : NoSGS
:
"""


@pytest.mark.parametrize(
    ("content", "warning", "missing"),
    [
        (LABELLED.encode(), "", []),
        (LABELLED.replace("\n", "\r\n").encode("utf-16"), "", []),
        (LABELLED.replace("NoSGS", "DSMAG").encode("utf-8-sig"), "sub-grid model DSMAG", []),
        (LABELLED.replace("(alpha)", "").encode(), "does not give alpha", ["flow.bottom_drag"]),
        (
            b"nu: 0.0025\nalpha: 0\nfkx: 0\nfky: 2\nSAVE_DIR: Re400_fkx0fky2_r0_b20/",
            "beta = 20",
            [],
        ),
    ],
)
def test_py2d_s_parameters_are_read_with_or_without_labels(content, warning, missing, imported):
    Path("data").mkdir()
    Path("parameters.txt").write_bytes(content)
    for time, u in enumerate(fields(2, count=2)):
        io.savemat(f"data/{time}.mat", {"Omega": u[0] / SPEED})
    summary = imported("data/0.mat", "data/1.mat")
    assert (summary["settings"]["flow.viscosity"], summary["missing"]) == (0.0025, missing)
    assert [warning in each for each in summary["warnings"]] == [True] * bool(warning)


def test_the_dissipation_is_that_of_the_files_viscosity(imported):
    shear = SPEED * np.sin(2 * np.pi * POINTS / SIDE + 1) * np.ones((1, N, 1))
    summary = imported(*netcdf(dataset(u=np.stack([shear, 0 * shear], 1)).assign_attrs(nu=1e-6)))
    assert summary["dissipation"] == pytest.approx(
        1e-6 * (2 * np.pi * SPEED / SIDE) ** 2 / 2, 1e-9, 0
    )


def test_the_picture_and_the_text_in_si_units(capsys):
    x, v = tracers(2)
    words = with_particles(x, v, u=spoiled(0, 2), time=[1e-6, 2e-6, 3e-6])
    assert main(["import-flow", *words, "--out", "flow"]) == 0
    lines = {line[:13].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}
    k_u = float(lines["k_u"].partition(",")[0])
    assert k_u == pytest.approx(np.square(fields(2)[:2]).mean(), 1e-4)
    assert lines["snapshots"] == "2, at times 1e-06 to 2e-06"
    assert "correlate with the flow's by 1.00" in lines["particles"]
    assert Path("flow/flow.png").read_bytes().startswith(b"\x89PNG")


def test_values_on_the_limits_of_their_valid_range_are_kept(imported):
    data = dataset()
    data.u.attrs["valid_range"] = np.array([data.u.min(), data.u.max()], "f4")
    data.v.attrs["valid_range"] = np.array([-32000, 32000], "i2")
    packed = {"dtype": "i2", "scale_factor": float(abs(data.v).max()) / 32000, "_FillValue": -32767}
    data.to_netcdf("a.nc", engine="scipy", encoding={"v": packed})
    assert imported("a.nc")["k_u"] == pytest.approx(np.square(fields(2)).mean(), 1e-4)
