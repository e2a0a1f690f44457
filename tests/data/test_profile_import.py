"""Tables of a made-up channel, in the layouts of published and of typed ones."""

import json

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from hpc_sgs.cli.main import main
from hpc_sgs.data.profiles.file import load_profiles
from hpc_sgs.data.profiles.reading import read_profiles
from hpc_sgs.data.profiles.stated import Stated
from hpc_sgs.errors import InputError

RE = 392.24
# Cess's eddy viscosity gives a mean velocity whose total stress is exactly linear.
FINE = RE * (1 - np.cos(np.linspace(0, np.pi / 2, 1025)))
_SHAPE = (2 - FINE / RE) * FINE * (3 - 4 * FINE / RE + 2 * (FINE / RE) ** 2)
_VISCOSITY = 0.5 + 0.5 * np.hypot(1, 0.426 / 3 * _SHAPE * (1 - np.exp(-FINE / 25.4)))
_SLOPE = (1 - FINE / RE) / _VISCOSITY
_MEAN = cumulative_trapezoid(_SLOPE, FINE, initial=0)
BULK = cumulative_trapezoid(_MEAN, FINE)[-1] / RE
Y, U, UV = FINE[::16], _MEAN[::16], (_SLOPE - 1 + FINE / RE)[::16]
RMS_U = 2 * Y / 15 * np.exp(1 - Y / 15) + 1.1 * np.tanh(Y / 20)
RMS_V, RMS_W = np.tanh(Y / 25) ** 2, 1.2 * np.tanh(Y / 10)
NU, H = 1.5e-5, 0.02
U_TAU = RE * NU / H


def table(notes, columns, mark="#", separator="   ", rows=slice(None), names=True):
    lines = [f"{mark} {line}" for line in notes.splitlines()]
    lines += [f"{mark * (separator.isspace())}{separator.join(columns)}"] * names
    cells = np.array(
        [np.broadcast_to(v, np.shape(next(iter(columns.values())))) for v in columns.values()]
    ).T
    return "\n".join([*lines, *(separator.join(f"{v:.7e}" for v in row) for row in cells[rows])])


def listed(columns, rows=slice(None)):
    notes = 'Paper: "Channel flow at Re_tau=180"\nParameters: H=1; nu=1/392.24; forcing=1\n'
    notes += "Resolution: 384 x 193 x 192\n"
    notes += "\n".join(f"Column {k}:  {name}" for k, name in enumerate(columns, 1))
    return table(notes, columns, " %", rows=rows, names=False)


TITLE = "Reference: channel flow up to Re_tau=590, 1999\nRe_tau = 392.24\nny = 257,  Re = 392.24"
PLACE, OUTER = {"y": Y / RE, "y+": Y}, {"y/delta": Y / RE, "y^+": Y}
VARIANCES = {"uu": RMS_U**2, "vv": RMS_V**2, "ww": RMS_W**2, "uv": UV, "uw": 0}
PRIMED = {f"{name[0]}'{name[1]}'": values for name, values in VARIANCES.items()}
PLUS = {"y_plus": Y, "U_plus": U, "u_rms": RMS_U, "v_rms": RMS_V, "w_rms": RMS_W, "uv": UV}
SI = {
    "y [mm]": 1e3 * H * Y / RE,
    "U (m/s)": U_TAU * U,
    "urms [cm/s]": 100 * U_TAU * RMS_U,
    "vv [m^2/s^2]": (U_TAU * RMS_V) ** 2,
    "w_rms_m_s": U_TAU * RMS_W,
    "-uv [m2/s2]": -(U_TAU**2) * UV,
}
WHOLE = {
    "y/h": np.r_[Y / RE - 1, 1 - Y[-2::-1] / RE],
    **{k: np.r_[v, v[-2::-1] * (-1 if k == "uv" else 1)] for k, v in [*PLUS.items()][1:]},
}
LAYOUTS = {
    "means and stresses, among other statistics": [
        table(f"{TITLE}\nDescription: Velocity skewness", PLACE | {"u": 1, "v": 0.1}),
        table(TITLE, PLACE | {"Umean": U, "dUmean/dy": 1, "Wmean": 0}),
        table(TITLE, PLACE | {f"R_{name}": values for name, values in VARIANCES.items()}),
        table(TITLE, PLACE | {"R_up": 0.1, "R_pp": 2}),
    ],
    "variances with no row at the centre, and their errors": [
        table("up to Re_tau = 5200", OUTER | {"U": U / 300, "W": 0}, "%", rows=slice(-1)),
        table("nu = 1e-4\nU_mean = 1.000", OUTER | {"U": U, "W": 0}, "%", rows=slice(-1)),
        table("", OUTER | PRIMED | {"k": RMS_U}, "%", rows=slice(-1)),
    ],
    "a staggered file for each component": [
        listed({"y+ (=392*y)": Y, "<u>": U, "rms(u)  (=sqrt(<u'u'>)": RMS_U}, slice(1, None, 2)),
        listed(
            {"y+": Y, "<v>": 0, "rms(v)": RMS_V, "<u'u'v'>": 1, "<u'v'>": UV}, slice(2, None, 2)
        ),
        listed({"y+": Y, "<w>": 0, "rms(w)": RMS_W}, slice(1, None, 2)),
    ],
    "numbered components": [
        listed(
            dict(
                zip(
                    ["y+", "<u1>", *(f"RMS(u{k})" for k in "123"), "<u1' u2'>"],
                    PLUS.values(),
                    strict=True,
                )
            )
        )
    ],
    "rms values under a round Reynolds number and a bare remark": [
        "WARNING: provisional, and expected to change in 2006\n"
        + table(
            "ny = 65,  Re_{\\tau} = 380",
            {"y/h": Y / RE, "y+": Y, "U+": U, "u'+": RMS_U, "v'+": RMS_V, "w'+": RMS_W, "uv'+": UV},
            "%",
        )
    ],
    "typed in wall units": [
        table("", PLUS | {"uv": -UV}, separator=",", rows=slice(None, None, -1))
    ],
    "decimal commas": [table("", PLUS, separator=";").replace(".", ",")],
    "SI": [table("nu = 1.5e-5 m^2/s\nh = 20 mm", SI, separator=",")],
    "SI with no point in the sublayer": [
        table("nu = 1.5e-5", SI, separator=",", rows=slice(6, None))
    ],
    "from wall to wall": [table("", WHOLE, separator="\t")],
    "z across the walls": [
        table("", dict(zip(["z+", "U+", "urms", "wrms", "vrms", "uw"], PLUS.values(), strict=True)))
    ],
}


def saved(folder, texts):
    paths = [folder / f"{k}.txt" for k in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return paths


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_flow(layout, tmp_path):
    record = read_profiles(saved(tmp_path, LAYOUTS[layout])).profiles
    assert (record.re_tau, record.bulk_velocity) == pytest.approx((RE, BULK), rel=2e-3)
    names = ("mean_u", "rms_u", "rms_v", "rms_w", "uv")
    for name, values in zip(names, (U, RMS_U, RMS_V, RMS_W, UV), strict=True):
        y, found = record.flow[name]
        assert len(y) > 30
        assert found == pytest.approx(np.interp(y, Y, values), rel=3e-3, abs=3e-3)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([table("", PLUS | {"u_rms": RMS_U**2})], "if it is a variance"),
        ([table("", PLUS | {"v_rms": RMS_W, "w_rms": RMS_V})], "swapped"),
        ([table("Re_tau = 392.24", PLUS | {"uv": UV / 2})], "total shear stress"),
        ([table("", PLUS | {"U_plus": U / BULK})], "law of the wall"),
        ([table("", SI, separator=",")], "--viscosity"),
        ([table("", PLUS, names=False)], "--columns"),
        ([table("", {"y+": Y, "U+": U}, rows=slice(20))], "--re-tau"),
        ([table("", PLUS) + "\n1 2"], "line 67 has 2 values"),
        ([table("", PLUS, separator=",") + "\n400,20,1,1,one,0"], "'one' is not a number"),
        ([table("", PLACE | {"U": U}), table("", {"y": Y / RE, "y+": 2 * Y, "uv": UV})], "its own"),
        ([table("Re_tau = 392.24", {"y+": Y, "C": 1 / (1 + Y)})], "--stokes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_misread_table_is_refused(texts, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_profiles(saved(tmp_path, texts))


def test_particles_by_rows_or_by_columns_and_in_si_units(tmp_path):
    counts = {5: 1 + 20 * np.exp(-Y / 4), 25: 3 + 300 * np.exp(-Y / 2)}
    wide = {"y+": Y} | {f"C_St{k}": values for k, values in counts.items()}
    wide |= {f"Up+ (St={k})": U + k / 25 for k in counts}
    long = [
        {"tau_p [ms]": np.full(len(Y), 1e3 * k * NU / U_TAU**2), "y [m]": H * Y / RE}
        | {"concentration [1/m^3]": 1e9 * values, "mean_vx [m/s]": U_TAU * (U + k / 25)}
        for k, values in counts.items()
    ]
    rows = "\n".join(table("", each, separator=",", names=not k) for k, each in enumerate(long))
    paths = saved(tmp_path, [table("", wide, separator=","), rows])
    given = Stated(re_tau=RE), Stated(viscosity=NU, half_height=H, friction_velocity=U_TAU)
    for path, scales in zip(paths, given, strict=True):
        record = read_profiles([path], scales, ages=(30, 40)).profiles
        for species, (stokes, values) in zip(record.species, counts.items(), strict=True):
            below = cumulative_trapezoid(values, Y, initial=0)
            assert species.tau_p == pytest.approx(stokes)
            assert species.ages == pytest.approx([30 * RE, 40 * RE])
            share = np.interp(5, Y, below) / below[-1]
            assert species.share_below(5)[0] == pytest.approx(share, rel=0.02)
            speed = np.interp(species.centres, Y, U) + stokes / 25
            assert species.mean_velocity[0, 0] == pytest.approx(speed, rel=1e-5)


def test_the_command_writes_a_file_and_a_picture_and_spares_its_input(tmp_path, capsys):
    (path,), out = saved(tmp_path, LAYOUTS["SI"]), tmp_path / "new" / "profiles.h5"
    assert main(["import-profiles", path, "--out", out, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    found = [summary[key] for key in ("re_tau", "bulk_velocity", "peak_u_rms", "friction_velocity")]
    assert found == pytest.approx([RE, BULK, RMS_U.max(), U_TAU], rel=2e-3)
    assert load_profiles(out).bulk_velocity == summary["bulk_velocity"]
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert main(["import-profiles", path, "--out", path]) == 2
    assert path.read_text() == LAYOUTS["SI"][0]
