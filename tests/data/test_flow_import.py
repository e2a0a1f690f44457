"""`import-flow`: every layout gives what our own filter gives, and bad files are named."""

import json

import h5py
import numpy as np
import pytest
import xarray
from scipy import io

from hpc_sgs.cli.main import main
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.flows import importing
from hpc_sgs.data.flows.file import FlowFile
from hpc_sgs.data.flows.forcing import steady_force
from hpc_sgs.geometry import velocity_offsets, vorticity
from hpc_sgs.solver.filtering import BoxFilter

N, COARSE, SIDE = 20, 6, 2 * np.pi
TIMES = [0.5, 0.7, 2.0]


def waves(d, seed, offsets=0.0, n=N):
    """A solenoidal sum of waves at points with these offsets, and its vorticity along z."""
    rng, offsets = np.random.default_rng(seed), np.broadcast_to(offsets, (d, d))
    u, omega = np.zeros((d, *[n] * d)), np.zeros([n] * d)
    for k in rng.integers(-3, 4, (24, d)):
        if k.any():
            size, phase = rng.normal(size=d) / (k @ k), rng.uniform(0, 7)
            size -= k * (size @ k) / (k @ k)
            angle = np.tensordot(k, np.indices(omega.shape), 1) * SIDE / n + phase
            for c in range(d):
                u[c] += size[c] * np.cos(angle + k @ offsets[c] * SIDE / n)
            omega -= (k[0] * size[1] - k[1] * size[0]) * np.sin(angle)
    return u, omega


def fields(d, offsets=0.0):
    return np.array([waves(d, seed, offsets)[0] for seed in range(len(TIMES))])


def fluidsim(d, forcing=None):
    for time, u in zip(TIMES, fields(d), strict=True):
        with h5py.File(f"state_phys_t{time}.nc", "w") as file:
            for name, part in zip(["vx", "vy", "vz"] if d == 3 else ["ux", "uy"], u, strict=True):
                file[f"state_phys/{name}"] = part.T
            file["state_phys"].attrs["time"] = time
            params = file.create_group("info_simul/params")
            params.attrs.update(nu_2=0.03, nu_4=0.0, nu_8=0.0, f="None")
            params.create_group("oper").attrs.update(Lx=SIDE, Ly=SIDE, Lz=SIDE)
            params.create_group("forcing").attrs.update(forcing or {"enable": 0})
    return [f"state_phys_t{time}.nc" for time in reversed(TIMES)]


def dedalus(d, name="velocity", points=None, grid_space=True):
    curls = [waves(2, seed)[1] for seed in range(len(TIMES))]
    with h5py.File("snapshots_s1.h5", "w") as file:
        file["scales/sim_time"] = TIMES
        task = file.create_dataset(
            f"tasks/{name}", data=curls if name == "vorticity" else fields(d)
        )
        task.attrs["grid_space"] = [grid_space] * d
        for axis, label in enumerate("xz" if d == 2 else "xyz", task.ndim - d):
            file[f"scales/{label}_hash_0"] = np.arange(N) * SIDE / N if points is None else points
            file[f"scales/{label}_hash_0"].make_scale(label)
            task.dims[axis].label = label
            task.dims[axis].attach_scale(file[f"scales/{label}_hash_0"])
    return ["snapshots_s1.h5"]


def jax_cfd(d, engine):
    offsets, axes = velocity_offsets(d) + np.eye(d), ["time", *"xyz"[:d]]
    u = fields(d, offsets)
    variables = {"uvw"[c]: (axes, u[:, c], {"offset": offsets[c]}) for c in range(d)}
    coordinates = {"time": TIMES} | dict.fromkeys(axes[1:], (np.arange(N) + 0.5) * SIDE / N)
    xarray.Dataset(variables, coordinates, {"viscosity": 0.03}).to_netcdf("a.nc", engine=engine)
    return ["a.nc"]


def py2d(d, folder="."):
    for seed in range(len(TIMES)):
        io.savemat(f"{folder}/{seed + 9}.mat", {"Omega": waves(2, seed)[1]})
    return [f"{folder}/{number}.mat" for number in (10, 11, 9)]


def hdf5(arrays, *options):
    with h5py.File("a.h5", "w") as file:
        file.update(arrays)
    return ["a.h5", *options]


def jhtdb(d):
    arrays = {f"Velocity_{k + 9:04}": u.T for k, u in enumerate(fields(d))}
    return hdf5(arrays, "--velocity", "Velocity_*", "--axes", "z,y,x,c")


def the_well(d):
    arrays = {"t1_fields/velocity": np.moveaxis(fields(d), 1, -1)[None], "dimensions/time": TIMES}
    return hdf5(arrays, "--velocity", "t1_fields/velocity", "--axes", "s,t,x,y,c")


def spectral_dns(d):
    arrays = {f"U{c}/3D/{5 * k}": u[c] for k, u in enumerate(fields(d)) for c in range(d)}
    return hdf5(arrays, "--velocity", "/U0/3D/*,/U1/3D/*,/U2/3D/*", "--axes", "x,y,z")


def npy(values, axes, *options, name="a.npy"):
    np.save(name, values)
    return [name, "--axes", axes, *options]


LAYOUTS = {
    "fluidsim 3D": (3, fluidsim),
    "fluidsim 2D": (2, fluidsim),
    "Dedalus 3D": (3, dedalus),
    "Dedalus vorticity": (2, lambda d: dedalus(d, "vorticity")),
    "jax-cfd NetCDF 3": (2, lambda d: jax_cfd(d, "scipy")),
    "jax-cfd NetCDF 4": (3, lambda d: jax_cfd(d, "h5netcdf")),
    "py2d": (2, py2d),
    "HDF5 of JHTDB": (3, jhtdb),
    "HDF5 of The Well": (2, the_well),
    "HDF5 of spectralDNS": (3, spectral_dns),
    ".npy by columns": (3, lambda d: npy(np.asfortranarray(fields(d)), "tcxyz")),
    ".npy y,z,x": (3, lambda d: npy(fields(d).transpose(0, 3, 4, 2, 1), "tyzxc")),
    ".npy staggered": (
        3,
        lambda d: npy(fields(d, velocity_offsets(d)), "tcxyz", "--staggered", "low"),
    ),
    ".npy vorticity y,x": (
        2,
        lambda d: npy([waves(2, k)[1].T for k in range(3)], "tyx", "--length", SIDE),
    ),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    # Several slabs, of which the last is short.
    monkeypatch.setattr("hpc_sgs.data.flows.slabs._POINTS_IN_A_SLAB", 7 * N)
    if "draws" not in request.node.name:
        monkeypatch.setattr("hpc_sgs.data.flows.figure.flow_figure", lambda *_: b"")


@pytest.fixture
def imported(capsys):
    def run(*words, out="flow"):
        assert main(["import-flow", *words, "--out", out, "--meshes", COARSE, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_what_our_filter_gives_of_the_same_flow(layout, imported, tmp_path):
    d, write = LAYOUTS[layout]
    summary, file = imported(*write(d)), FlowFile(tmp_path / "flow")
    assert layout.startswith(summary["format"])
    assert [summary[key] for key in ("snapshots", "dimensions", "n")] == [len(TIMES), d, N]
    assert summary["k_u"] == pytest.approx(np.square(fields(d)).mean() * d / 2, 1e-12)
    # These waves are solenoidal themselves, and so not quite on a staggered mesh.
    assert summary["divergence"] < (0.02 if summary["staggered"] else 1e-7)
    for number, u in enumerate(fields(d, velocity_offsets(d))):
        np.testing.assert_allclose(
            file.state(number, COARSE).u, BoxFilter(N, COARSE, d)(u), atol=1e-6
        )
    if summary["format"] in ("fluidsim", "Dedalus", "jax-cfd") or "Well" in layout:
        assert file.times.tolist() == TIMES
    if summary["format"] in ("fluidsim", "Dedalus", "jax-cfd", "py2d"):
        assert summary["length"] == SIDE


def test_the_divergence_is_that_of_the_staggered_mesh(imported):
    u = BoxFilter(N, N)(np.random.default_rng(0).normal(size=(2, N, N)))
    assert imported(*npy(u, "cxy", "--staggered", "low"))["divergence"] < 1e-7
    x = np.arange(N)[:, None] * SIDE / N + np.zeros(N)
    summary = imported(*npy([np.sin(x), np.sin(x)], "cxy"))
    assert summary["divergence"] == pytest.approx(0.5**0.5)
    assert "the divergence is 0.71" in summary["warnings"][0]


def test_fluidsim_gives_its_forcing_only_where_that_is_a_power(imported):
    forcing = {"enable": 1, "type": "tcrandom", "forcing_rate": 0.25}
    forcing |= {"nkmin_forcing": 1, "nkmax_forcing": 2, "key_forced": ["vx_fft", "vy_fft"]}
    assert imported(*fluidsim(3, forcing))["missing"] == []
    flow = load_config("flow/config.yaml").flow
    assert (flow.viscosity, flow.forcing.power, flow.forcing.band) == (0.03, 0.5, [1, 2])
    for other in ({"key_forced": "rot_fft"}, {"type": "in_script"}):
        assert "flow.forcing.power" in imported(*fluidsim(2, forcing | other))["missing"]


def test_py2d_gives_the_physics_of_its_parameter_file(imported, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "parameters.txt").write_text("nu: 0.01\nalpha: 0.1\nSGSModel: No\nfkx: 1\nfky: 2\n")
    assert imported(*py2d(2, "data"))["missing"] == []
    config = load_config("flow/config.yaml")
    assert (config.flow.viscosity, config.flow.bottom_drag) == (0.01, 0.1)
    x, y = np.indices((128, 128)) * SIDE / 128
    curl = vorticity(steady_force(config, 128), SIDE)
    np.testing.assert_allclose(curl, -np.cos(x) - 2 * np.cos(2 * y), atol=0.01)


def spoiled(value):
    u = fields(2)
    u[1, 0, 11, 3] = value
    return npy(u, "tcxy")


def cut_short():
    words = npy(fields(2), "tcxy")
    with open("a.npy", "r+b") as file:
        file.truncate(4000)
    return words


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: npy(fields(3).transpose(0, 1, 3, 4, 2), "tcxyz"), "With --axes t,c,y,z,x it is"),
        (lambda: npy(fields(2), "tcyx"), "the axis order t,c,y,x is wrong"),
        (lambda: npy(waves(3, 0, n=32)[0][:, :N, :N, :N], "cxyz"), "is not periodic along x"),
        (lambda: npy(waves(2, 0, n=64)[1][:N, :N], "xy", "--length", 1), "is not periodic"),
        (
            lambda: npy(np.pad(fields(2)[0, ..., 1:], [(0, 0), (0, 0), (0, 1)], "wrap"), "cxy"),
            "repeat",
        ),
        (lambda: npy(fields(2)[..., :12], "tcxy"), "has 20x12 points"),
        (lambda: spoiled(np.nan), "a.npy at index 1 holds a value that is NaN"),
        (lambda: spoiled(1e200), "blew up"),
        (lambda: npy(0 * fields(2), "tcxy"), "at rest"),
        (lambda: npy(fields(2), "cxy"), "which --axes c,x,y can't be"),
        (lambda: npy(fields(2), "ctxy"), "needs 2 components"),
        (lambda: npy(fields(2) + 0j, "tcxy"), "not real numbers"),
        (lambda: npy(fields(2)[:0], "tcxy"), "holds no snapshot"),
        (lambda: npy(waves(2, 0)[1], "xy"), "give --length"),
        (lambda: npy(fields(2), "tcxy")[:1], "does not say what the axes"),
        (lambda: npy(fields(2), "tcxy", "--meshes", 22), "finer than the files' 20"),
        (lambda: npy(fields(2), "tcxy", "--positions", "x"), "need both"),
        (
            lambda: npy(waves(2, 0, n=12)[0], "cxy", name="b.npy")[:1] + npy(waves(2, 0)[0], "cxy"),
            "mixed meshes: a.npy is on 20x20, but b.npy is on 12x12",
        ),
        (lambda: hdf5({"flow": fields(2)}), "It has flow (3, 2, 20, 20)"),
        (lambda: dedalus(2, grid_space=False), "holds coefficients"),
        (lambda: dedalus(2, points=-np.cos(np.linspace(0, np.pi, N))), "don't rise evenly"),
        (lambda: dedalus(2, "B"), "which Dedalus task"),
        (cut_short, "a.npy is damaged"),
        (lambda: [__file__], "is not an HDF5"),
        (lambda: ["absent.h5"], "cannot read absent.h5"),
    ],
)
def test_bad_input_is_named_and_leaves_no_dataset(write, message, tmp_path, capsys):
    assert main(["import-flow", *write(), "--out", "flow"]) == 2
    assert message in capsys.readouterr().err
    assert not [*tmp_path.glob("flow/[!.]*")]


def test_particles_are_measured_from_the_corner_of_the_box(imported, tmp_path):
    x, v = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, len(TIMES), 7, 2))
    variables = {name: (["time", "x", "y"], fields(2)[:, c]) for c, name in enumerate("uv")}
    variables |= {f"p{c}": (["time", "p"], x[..., c]) for c in range(2)}
    variables["pv"] = ["time", "c", "p"], v.swapaxes(1, 2)
    coordinates = dict.fromkeys("xy", np.arange(N) * SIDE / N - np.pi)
    xarray.Dataset(variables, coordinates).to_netcdf("a.nc", engine="h5netcdf")
    summary = imported("a.nc", "--positions", "p0,p1", "--particle-velocity", "pv")
    assert (summary["particles"], summary["times"]) == (7, None)
    assert {"particles.tau_p", "particles.mass_loading"} < {*summary["missing"]}
    state = FlowFile(tmp_path / "flow").state(2, COARSE)
    np.testing.assert_allclose([state.x, state.v], [x[2] + np.pi, v[2]], atol=1e-6)


def test_a_time_that_a_restart_wrote_again_counts_once(imported, tmp_path):
    names = fluidsim(2)
    (tmp_path / "again.nc").write_bytes((tmp_path / names[0]).read_bytes())
    summary = imported(*names, "again.nc")
    assert summary["snapshots"] == len(TIMES)
    assert "1 snapshot(s) came twice, and count once" in summary["warnings"]


def test_an_interrupted_import_goes_on_and_keeps_an_edited_config(imported, tmp_path, monkeypatch):
    words, reduce, done = npy(fields(2), "tcxy"), importing.reduce, []

    def interrupted(snapshot, *arguments, **options):
        done.append(snapshot.place["t"])
        if done == [0, 1, 2]:
            raise KeyboardInterrupt
        return reduce(snapshot, *arguments, **options)

    monkeypatch.setattr(importing, "reduce", interrupted)
    assert main(["import-flow", *words, "--out", "flow", "--meshes", COARSE, "--json"]) == 130
    assert not (tmp_path / "flow/flow.h5").exists()
    imported(*words)
    assert done == [0, 1, 2, 2]
    resumed = (tmp_path / "flow/flow.h5").read_bytes()
    (tmp_path / "flow/config.yaml").write_text("# mine")
    imported(*words)
    assert (tmp_path / "flow/flow.h5").read_bytes() == resumed
    assert (tmp_path / "flow/config.previous.yaml").read_text() == "# mine"


def test_two_ranks_write_the_same_file_and_one_draws(mpirun, tmp_path, monkeypatch, capsys):
    monkeypatch.undo()
    monkeypatch.chdir(tmp_path)
    words = ["import-flow", *fluidsim(3), "--out"]
    assert main([*words, "one"]) == 0
    assert "still needed flow.forcing.band, flow.forcing.power" in capsys.readouterr().out
    assert (tmp_path / "one/flow.png").read_bytes().startswith(b"\x89PNG")
    two = mpirun(2, *words, "two", "--json")
    assert json.loads(two.stdout)["meshes"] == [8]
    assert (tmp_path / "one/flow.h5").read_bytes() == (tmp_path / "two/flow.h5").read_bytes()
