"""`import-flow` reads a channel, however its solver laid it out, or says why not."""

import dataclasses
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import write_as_cans
import xarray

from hpc_sgs.cli.main import main
from hpc_sgs.config.channel import les_mesh
from hpc_sgs.config.loader import load_config
from hpc_sgs.data.flows.file import FlowFile
from hpc_sgs.data.flows.origin import preview
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import channel
from hpc_sgs.physics import Physics
from hpc_sgs.solver.filtering import box_means, box_weights, wall_weights
from hpc_sgs.solver.sampling import solenoidal

# Air between walls 4 cm apart, at Re_tau = 60.
H, NU, U_TAU, COUNT = 0.02, 1.5e-5, 0.045, 3
SIDES, CELLS, COARSE = (0.12, 2 * H, 0.05), (20, 27, 16), (8, 9, 6)
FINE = channel(CELLS, SIDES, 1.4)
FACES = FINE.axes[1].faces
BULK = U_TAU**2 * H / NU * (1 / 3 - 128 / 3465)
# Of the files that have z across the walls.
SWAP = [0, 2, 1]


def velocity(x, time):
    """Solenoidal, at rest on both walls, and with the shear stresses of a steady state."""
    eta, (kx, _, kz) = x[..., 1] / H - 1, 2 * np.pi / np.array(SIDES)
    g, phases = 1 - eta**2, np.random.default_rng(time).uniform(0, 7, 3)
    u = np.zeros(x.shape)
    u[..., 0] = U_TAU**2 * H / NU * (g / 2 - g**5 / 10)
    # A wave that leans against the shear, so that the mean of u'v' is u_tau^2 eta g^4.
    angle, size = kx * x[..., 0] - eta**2 + phases[0], U_TAU * np.sqrt(H / kx)
    u[..., 0] += size / H * eta * g * (2 * g * np.sin(angle) - 4 * np.cos(angle))
    u[..., 1] += size * kx * g**2 * np.sin(angle)
    angle = kx * x[..., 0] + kz * x[..., 2] + phases[1]
    u[..., 1] += U_TAU * g**2 * np.cos(angle)
    u[..., 2] += U_TAU * 4 * eta * g / (H * kz) * np.sin(angle)
    wave = U_TAU * g * np.cos(2 * kx * x[..., 0] - kz * x[..., 2] + phases[2])
    return u + wave[..., None] * [1, 0, 2 * kx / kz]


def sampled(heights, offsets=np.zeros((3, 3))):  # noqa: B008
    """By component, as (time, x, y, z). `heights` are those of each."""
    found = []
    for c, y in enumerate(heights):
        x, z = (FINE.axes[axis].points(offsets[c, axis]) for axis in (0, 2))
        points = np.stack(np.meshgrid(x, y, z, indexing="ij"), -1)
        found.append(np.array([velocity(points, time)[..., c] for time in range(COUNT)]))
    return found


def staggered(faces=FACES):
    """As our solver has it: (time, component, x, y, z)."""
    centres = (faces[1:] + faces[:-1]) / 2
    return np.stack(sampled([centres, faces[:-1], centres], velocity_offsets(3)), 1)


INPUT = """&dns
ng(1:3) = 20, 16, 27
l(1:3) = 0.12, 5.d-2, .04 ! metres
visci = 66666.6666667
inivel = 'poi'
cbcvel(0:1,1:3,1) = 'P','P',  'P','P',  'D','D'
cbcvel(0:1,1:3,2) = 'P','P',  'P','P',  'D','D'
cbcvel(0:1,1:3,3) = 'P','P',  'P','P',  'D','D'
bcvel(0:1,1:3,1) =  0.,0.,   0.,0.,   0.,0.
bcvel(0:1,1:3,2) =  6*0.
bforce(1:3) = 0., 0., 0.
is_forced(1:3) = T, F, F
/
"""
EARLIER_INPUT = """20 16 27     ! itot, jtot, ktot
0.12 0.05 0.04 ! lx, ly, lz
2. 0.03 4000.  ! uref, lref, rey
P P  P P  D D  ! cbcvel(0:1,1:3,1) [u BC type]
P P  P P  D D  ! cbcvel(0:1,1:3,2) [v BC type]
P P  P P  D D  ! cbcvel(0:1,1:3,3) [w BC type]
0.10125 0. 0.  ! bforce(1:3)
F F F          ! is_forced(1:3)
"""


def cans(kind="fields", dtype="f8", faces=FACES, moving=0.0, text=INPUT, name="input.nml"):
    """It has z across the walls, and each component on the upper faces."""
    Path("data").mkdir()
    if text:
        Path(name).write_text(text)
    Path("data/geometry.out").write_text("  20  16  27\n 0.12 5.0000000000000003E-002 0.04\n")
    widths, centres = np.diff(faces), (faces[1:] + faces[:-1]) / 2
    np.array([widths, widths, centres, faces[1:]], dtype).tofile("data/grid.bin")
    rows = np.outer(np.append(faces, 1), [0, 1, 1, 1, 1])
    np.savetxt("data/grid.out", rows, "%16.7E", "")
    log = []
    for time, u in enumerate(staggered(faces)):
        u[0] += moving
        u = np.array([np.roll(u[c], -1, c).transpose(1, 2, 0) for c in SWAP], dtype)
        step, ending = 999999 + time, np.array([time / 2, 999999 + time], dtype)
        if kind == "checkpoints":
            np.concatenate([*map(np.ravel, u), u[0].ravel(), ending]).tofile(
                f"data/fld_{step:07}.bin"
            )
        for axis, letter, values in zip("xyz", "uvw", u, strict=True):
            if kind == "fields":
                values.tofile(file := Path(f"data/ve{axis}_fld_{step:07}.bin"))
                extent = "".join(f"{k:5}" for k in (1, 1, 1, 20, 16, 27, 1, 1, 1))
                log += [f"{file.name} Velocity_{axis}{extent}  {time / 2:.7f}E+000{step:7}"]
            elif kind == "split checkpoints":
                np.append(values, ending).tofile(f"data/fld_{step:07}_{letter}.bin")
            elif kind == "HDF5":
                with h5py.File(f"data/fld_{step:07}_{letter}.h5", "w") as file:
                    file.update({f"fields/{letter}": values, "meta/time": ending[:1]})
        u[0].tofile(f"data/pre_fld_{step:07}.bin")
    Path("data/log_visu_3d.out").write_text("\n".join(log))
    return ["data"]


def everything_in_the_folder():
    cans()
    return sorted(Path("data").iterdir())


def an_xdmf_file():
    cans()
    items = (f"<DataItem Format='Binary'>{k.name}</DataItem>" for k in Path("data").glob("*_fld_*"))
    Path("data/viewfld_DNS.xmf").write_text(f"<Xdmf>{''.join(items)}</Xdmf>")
    return ["data/viewfld_DNS.xmf"]


def without(name, words):
    Path(name).unlink()
    return words


def netcdf(components, axes, coordinates, *options):
    """Each of `components` is (time, x, y, z), and has its own names for those three axes."""
    arrays = {k: (["time", *names], u) for k, u, names in zip("uvw", components, axes, strict=True)}
    data = xarray.Dataset(arrays, coordinates | {"time": np.arange(COUNT) / 2}, {"nu": NU})
    data.transpose("time", *sorted(coordinates, reverse=True)).to_netcdf("a.nc", engine="h5netcdf")
    return ["a.nc", *options]


def both_walls_faces():
    """As Oceananigans has a bounded axis."""
    (u, v, w), coordinates = staggered().swapaxes(0, 1), {"zF": FACES - H}
    for name, axis in zip("xzy", FINE.axes, strict=True):
        coordinates = {f"{name}F": axis.points(0), f"{name}C": axis.points(0.5)} | coordinates
    coordinates["zC"] = coordinates["zC"] - H
    axes = [["xF", "zC", "yC"], ["xC", "zC", "yF"], ["xC", "zF", "yC"]]
    return netcdf([u, w, np.pad(v, [(0, 0), (0, 0), (0, 1), (0, 0)])], axes, coordinates)


def collocated(y, names="xyz", change=lambda u: u):
    u = change(np.array(sampled([y] * 3)))[np.argsort([*names])]
    points = FINE.axes[0].points(), y - H, FINE.axes[2].points()
    return netcdf(u, [[*names]] * 3, dict(zip(names, points, strict=True)))


def hdf5(arrays, *options):
    with h5py.File("a.h5", "w") as file:
        file.update(arrays)
        file.attrs["nu"] = NU
    return ["a.h5", "--velocity=u", "--axes=tcxyz", *options]


def with_centres(u=None, *options, **others):
    points = {name: axis.points(0.5) for name, axis in zip("xyz", FINE.axes, strict=True)}
    return hdf5({"u": staggered() if u is None else u} | points | others, *options)


def heights_in_a_file(y, *options):
    np.savetxt("yp.dat", y / H)
    return hdf5({"u": np.stack(sampled([y] * 3), 1)}, "--length=0.12,0.04,0.05", *options)


LOBATTO = H * (1 + np.cos(np.pi * np.arange(25) / 24))
GAUSS = H * (1 - np.cos(np.pi * (np.arange(24) + 0.5) / 24))
UNIFORM = np.linspace(0, 2 * H, 28)
MOVING = INPUT.replace("0.,0.,   0.,0.,   0.,0.", "4*0., -.8, -.8")
EXACT = {
    "CaNS's fields": cans,
    "a glob of its folder": everything_in_the_folder,
    "its case's folder": lambda: [Path(cans()[0]).parent],
    "a stated shape": lambda: [*Path(cans()[0]).glob("ve*"), "--shape=27,16,20"],
    "its XDMF file": an_xdmf_file,
    "its log and grid.out": lambda: without("data/grid.bin", [cans()[0] + "/log_visu_3d.out"]),
    "checkpoints in single precision": lambda: cans("checkpoints", "f4"),
    "split checkpoints": lambda: cans("split checkpoints", text=EARLIER_INPUT, name="data/dns.in"),
    "HDF5 checkpoints": lambda: cans("HDF5"),
    "a moving frame": lambda: cans(moving=-0.8, text=MOVING),
    "both walls' faces": both_walls_faces,
    "centres alone": lambda: with_centres(None, "--staggered=low"),
}
CLOSE = {
    "a uniform mesh": lambda: cans(faces=UNIFORM),
    "falling Chebyshev points": lambda: collocated(LOBATTO),
    "Gauss's points, along x": lambda: collocated(GAUSS, "yxz"),
    "centres of cells": lambda: collocated(FINE.axes[1].points(0.5), "zyx"),
    "uniform points on the walls": lambda: collocated(np.linspace(0, 2 * H, 61), "xzy"),
    "heights in a file": lambda: heights_in_a_file(LOBATTO, "--heights=yp.dat"),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.flows.slabs._POINTS_IN_A_SLAB", 10 * 20 * 16)
    if "picture" not in request.node.name:
        monkeypatch.setattr("hpc_sgs.data.flows.channel_figure.channel_figure", lambda *_: b"")


@pytest.fixture
def imported(capsys):
    def run(words, meshes=("--meshes", "8x9x6", "--stretch", "1.1")):
        code = main(["import-flow", *map(str, words), "--out", "flow", *meshes, "--json"])
        printed = capsys.readouterr()
        assert code == 0, printed.err
        return json.loads(printed.out)

    return run


def filtered(u, les):
    def weights(axis, at):
        if axis == 1:
            return wall_weights(FACES, les.grid.axes[1].faces, at)
        return box_weights(CELLS[axis], COARSE[axis], at)

    lattices = [[weights(*each) for each in enumerate(row)] for row in velocity_offsets(3)]
    return solenoidal(les, box_means(u, lattices))


@pytest.mark.parametrize("layout", EXACT | CLOSE)
def test_every_layout_gives_the_fields_and_profiles_of_our_own_dns(layout, imported):
    summary = imported((EXACT | CLOSE)[layout]())
    assert (summary["warnings"], summary["missing"]) == ([], [])
    assert summary["length"] == pytest.approx(SIDES)
    assert summary["balancing_viscosity"] == pytest.approx(NU, 0.2)
    config = load_config("flow/config.yaml")
    source = preview(config, COARSE)
    ours = filtered(
        staggered()[-1],
        Physics(dimensions=3, n=COARSE, length=SIDES, dt=1, walls=True, stretch=1.1),
    )
    close = 1e-5 if layout in EXACT else 0.04
    np.testing.assert_allclose(source.state(1, 0, COARSE).u, ours, 0, close * U_TAU)
    profiles, y = source.profiles(0), np.array([0.3, 0.6]) * H
    assert (profiles.re_tau, profiles.bulk_velocity) == pytest.approx((60, BULK), 0.012)
    eta = y / H - 1
    assert profiles.at("uv", y) / U_TAU**2 == pytest.approx(eta * (1 - eta**2) ** 4, abs=0.01)
    assert config.flow.bulk_velocity or config.flow.pressure_gradient == pytest.approx(U_TAU**2 / H)
    if summary["format"] == "CaNS":
        assert FlowFile(Path("flow")).times.tolist() == [0, 0.5, 1]


def test_without_an_input_file_the_walls_are_found_and_the_viscosity_is_asked_for(imported, capsys):
    summary = imported(cans(faces=UNIFORM, text=""), meshes=())
    assert (summary["walls"], summary["missing"]) == ("z", ["flow.viscosity"])
    # The cells of any Re_tau up to 180 are those of 180.
    assert summary["meshes"] == [[*les_mesh(180, SIDES)[0]]]
    assert main(["check", "flow/config.yaml"]) == 2
    assert "flow.viscosity: the kinematic viscosity" in capsys.readouterr().err


def cut_short(name):
    words = cans()
    Path(name).write_bytes(Path(name).read_bytes()[:-40])
    return words


def ghost_cells():
    u = np.pad(staggered(), [(0, 0)] * 3 + [(1, 1), (0, 0)], "edge")
    u[..., [0, -1], :] *= -1
    y = FINE.axes[1].points(0.5)
    return with_centres(u, "--staggered=low", y=np.r_[-y[0], y, 2 * H + y[0]])


def tracers(change=lambda x: x, *options):
    x = np.random.default_rng(1).uniform(0, SIDES, (COUNT, 600, 3))
    v = np.array([velocity(each, time) for time, each in enumerate(x)])
    u = staggered()[:, SWAP].swapaxes(3, 4)
    points = {name: axis.points(0.5) for name, axis in zip("xzy", FINE.axes, strict=True)}
    points["z"] = points["z"] - H
    arrays = {"u": u, "p": change(x - [0, H, 0])[..., SWAP], "q": v[..., SWAP]} | points
    return hdf5(arrays, "--staggered=low", "--positions=p", "--particle-velocity=q", *options)


REFUSALS = {
    "is cut short, of another run, a slice": lambda: cut_short("data/vey_fld_1000000.bin"),
    "grid.bin does not hold the 27 cells": lambda: cut_short("data/grid.bin"),
    "have no partner": lambda: without("data/vez_fld_1000000.bin", cans()),
    "A half channel, a duct": lambda: cans(text=INPUT.replace("'D','D'", "'D','N'", 2)),
    "the walls move against each other": lambda: cans(text=MOVING.replace("-.8,", ".8,")),
    "gives visci as 'fast'": lambda: cans(text=INPUT.replace("66666.6666667", "fast")),
    "as in --wall-velocity -0.79": lambda: cans(moving=-0.8, faces=UNIFORM, text=""),
    "A half channel, an open surface": lambda: collocated(GAUSS / 2),
    "With --staggered low it is": with_centres,
    "With --axes t,c,z,y,x it is": lambda: hdf5(
        {"u": staggered().swapaxes(2, 4), "y": FINE.axes[1].points(0.5)},
        *("--staggered=low", "--length=0.12,0.04,0.05"),
    ),
    "runs against x": lambda: collocated(LOBATTO, change=lambda u: -u),
    "ghost cells": ghost_cells,
    "so give its three sides": lambda: hdf5({"u": staggered()}, "--staggered=low"),
    "has 25 numbers, but the flow has 27 points": lambda: with_centres(
        None, "--heights=l", l=LOBATTO
    ),
    "is not periodic along z": lambda: with_centres(
        staggered()[..., :12], "--staggered=low", z=FINE.axes[2].points(0.5)[:12]
    ),
    "but its walls are at -0.02 and 0.02": lambda: tracers(lambda x: x + H),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message, capsys):
    assert main(["import-flow", *map(str, REFUSALS[message]()), "--out", "flow"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("flow/flow.h5").exists()


def laminar_start():
    u = staggered()
    u[0] = u[0].mean((1, 3), keepdims=True)
    return with_centres(u, "--staggered=low")


WARNINGS = {
    "the mesh across the walls is another (--heights)": lambda: heights_in_a_file(LOBATTO[::-1]),
    "the viscosity is 3e-05, but": lambda: cans(text=INPUT.replace("66666.6", "33333.3")),
    "of another mesh or box than geometry.out": lambda: cans(text=INPUT.replace("27", "54")),
    "flows.from_time leaves out a spin-up": laminar_start,
    "don't match the flow": lambda: tracers(lambda x: x + np.array([0.06, 0, 0.01])),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_a_reading_that_physics_speaks_against_draws_a_warning(message, imported):
    assert message in "\n".join(imported(WARNINGS[message]())["warnings"])


def test_particles_get_our_axes_their_profiles_and_a_picture(imported):
    summary = imported(tracers())
    assert summary["warnings"] == []
    assert summary["correlation"] > 0.98
    assert Path("flow/flow.png").read_bytes().startswith(b"\x89PNG")
    given = ["particles.species=[{stokes: 1}, {stokes: 9}]", "particles.count=50"]
    source = preview(load_config("flow/config.yaml", given), COARSE)
    _, v, x = source.state(1, 0, COARSE)
    assert len(x) == source.n_particles == 100
    np.testing.assert_allclose(v, velocity(x, COUNT - 1), atol=1e-5)
    light, heavy = source.profiles(0).species
    assert heavy.tau_p == pytest.approx(9 * light.tau_p)
    assert heavy.share_below(H / 2) == pytest.approx(0.5, abs=0.05)


def test_a_config_must_have_the_import_s_stretch(imported, capsys):
    imported(cans())
    assert main(["check", "flow/config.yaml", "--set", "les.stretch=1.5"]) == 2
    assert "import it again with --stretch 1.5" in capsys.readouterr().err


def test_a_dns_in_the_layout_of_cans_trains_tests_and_starts_a_closure(imported, text_reports):
    small = dataclasses.replace(write_as_cans.AIR, n=(12, 20, 12), stretch=1.5, dt=1.5e-3)
    write_as_cans.record(Path(), small, spin_up=1, count=8)
    assert imported(["data"], meshes=("--meshes", "6x12x6"))["divergence"] < 1e-4
    brief = ["--set", "evaluate.time=0.05", "--set", "evaluate.discard_time=0"]
    few = ["--set", "train.chains.iterations=2", "--set", "closure.hidden=4"]
    assert main(["run", "flow/config.yaml", "--out", "run", *brief, *few]) == 0
    reference = json.loads(Path("run/metrics.json").read_text())["dns"]
    with h5py.File("flow/flow.h5") as file:
        beside_walls, half_cell = file["mean_u"][-2:][:, [0, -1]], file["faces"][1] / 2
    assert reference["wall_stress"] == pytest.approx(NU * beside_walls.mean() / half_cell)
    assert reference["wall_stress_error"] > 0
    given = ["predict.start=flow", f"flow.length={[*small.length]}", "flow.bulk_velocity=2.1"]
    own = [word for each in (*given, f"flow.viscosity={NU}") for word in ("--set", each)]
    assert main(["predict", "run/model.h5", "--out", "on", *brief, *own]) == 0
    first = np.genfromtxt("on/time_series.csv", delimiter=",", names=True)[0]
    assert first["bulk_velocity"] == pytest.approx(2.1)
