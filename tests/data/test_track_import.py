"""import-tracks, on small files shaped like those that trackers write."""

import json

import h5py
import numpy as np
import pytest

from hpc_sgs.cli.main import main
from hpc_sgs.data.tracks.differences import Stretches
from hpc_sgs.data.tracks.formats import delimited, points, reading

# Three particles in uniform motion, in units per frame, over six frames.
START = np.array([[1.25, 2.5, 0.5], [10.5, 3.25, 1.5], [4.75, 9.5, 2.5]])
SPEED = np.array([[0.5, -0.25, 0.125], [-1.0, 0.75, 0.25], [0.25, 1.5, -2.0]])
ROWS = [(p, f, *(START[p] + f * SPEED[p])) for p in range(3) for f in range(6)]
K_P = np.mean(SPEED[:, :2] ** 2)
CLEAN = "track,frame,x,y,z\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)
HEADER, *LINES = CLEAN.splitlines()
COUNTS = {"tracks": 3, "frames": 6, "samples": 18}


@pytest.fixture
def load(tmp_path, capsys, monkeypatch):
    """load(content, ..., options="") gives the summary, or the message of a refusal."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hpc_sgs.data.tracks.importing.track_figure", lambda *_: b"")

    def run(*contents, options="", names=None):
        names = names or [f"part{k}.csv" for k in range(len(contents))]
        for name, content in zip(names, contents, strict=False):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        code = main(["import-tracks", *names, "--out", "t.h5", "--json", *options.split()])
        out, err = capsys.readouterr()
        assert code in (0, 2), err
        return err if code else json.loads(out)

    return run


def stored(name):
    with h5py.File("t.h5") as file:
        return file[name][...]


def expect(summary, k_p=K_P, **others):
    assert isinstance(summary, dict), summary
    wanted = COUNTS | {"dropped": 0} | others
    assert {key: summary[key] for key in wanted} == wanted
    assert summary["k_p"] == pytest.approx(k_p, rel=1e-9)


SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "latin-1": CLEAN.replace("x,y", "x (µm),y (µm)").encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "quoted decimal commas": '"'
    + SEMICOLONS.strip().replace(";", '","').replace("\n", '"\n"')
    + '"',
    "blanks": "# "
    + CLEAN.replace(",", "   ").replace(" x ", " x [mm] ").replace(" y ", " y [mm] "),
    "title": "Run 7, 500, 2026, 12\n\n" + CLEAN,
    "title of a spreadsheet": "Run 7;;;;\n;;;;\n" + SEMICOLONS + ";;;;\n",
    "case": CLEAN.replace(HEADER, " Track ID, FRAME, X, Y, Z"),
    "blank rows": CLEAN.replace("\n", "\n\n  \n"),
    "comments": "\n".join([HEADER, "# first", *LINES[:5], "# then, more", *LINES[5:]]),
    "unsorted": "\n".join([HEADER, *np.random.default_rng(0).permutation(LINES)]),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "named tracks": "\n".join([HEADER, *(f"Track_{line}" for line in LINES)]),
    "numbered with a hash": "\n".join([HEADER, *(f"#{line}" for line in LINES)]),
    "title that names columns": "# columns: no, track, frame, t, x, y, z\n" + CLEAN,
    "temperature": "id,time,pos_x_mm,pos_y_mm,T\n" + "\n".join(LINES),
    "age of the track": "id,frame,t,x,y\n"
    + "".join(f"{p},{f},{f + p if f or p else ''},{x},{y}\n" for p, f, x, y, _ in ROWS),
    "round-off in the times": "id,t,x,y\n"
    + "".join(f"{p},{f * (1 + p * 2e-16)},{x},{y}\n" for p, f, x, y, _ in ROWS),
    "every tenth frame": "id,frame,t,x,y\n"
    + "".join(f"{p},{10 * f},{f},{x},{y}\n" for p, f, x, y, _ in ROWS),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_gives_the_same_result(load, content):
    expect(load(content))
    assert stored("v")[:3] == pytest.approx(SPEED[:, :2])


def with_line(number, text, clean=CLEAN):
    lines = clean.splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


REFUSED = {
    "word": (with_line(9, "1,1,oops,2,3"), "line 9: x is 'oops'"),
    "first row": (with_line(2, "0,0,1.2.3,2,3"), "line 2: x is '1.2.3'"),
    "mixed marks": (with_line(5, "0;3;1.234;2;3", SEMICOLONS), "line 5: x is '1.234'"),
    "wide": (with_line(7, "0,5,3,75,1,25,1,125"), "line 7 has more than the 5 columns"),
    "one too wide": (with_line(2, "0,0,1,25,2.5,0.5"), "line 2 has more than the 5 columns"),
    "twice": (with_line(4, "0,1,5,5,5"), "line 4: this track is already in this frame"),
    "no frame": (with_line(6, "0,,5,5,5"), "line 6: the frame or time is missing"),
    "half a frame": (with_line(6, "0,4.5,5,5,5"), "line 6: the frame is not a whole number"),
    "uneven": (with_line(6, "0,4.2,5,5,5", CLEAN.replace("frame", "t")), "evenly spaced"),
    "quote": (with_line(6, '0,4,"5,5,5'), "line 6: a quote is never closed"),
    "cut short": (CLEAN[:-8], "line 19 has only 4 of the 5"),
    "empty cell": (with_line(3, "0 1 2.5 7", CLEAN.replace(",", " ")), "line 3 has only 4"),
    "thousands": ('id,frame,x,y\n1,0,995,1\n1,1,"1,000",2\n', "thousands or decimals"),
    "formula": (with_line(4, "#VALUE!,2,5,5,5"), "line 4: track is '#VALUE!'"),
    "pause": (
        "id,frame,t,x,y\n" + "".join(f"1,{f},{f + 9 * (f > 2)},{f},1\n" for f in range(6)),
        "line 5: the time advances by 10",
    ),
    "no track": (CLEAN.replace("track", "what"), "--columns track=NAME"),
    "no header": ("\n".join(LINES), "--columns track=1"),
    "no rows": (HEADER, "no rows of numbers"),
    "two x": (CLEAN.replace("z", "x"), "both named x"),
    "empty": ("", "is empty"),
    "prose": ("Dear diary\n", "none of the known formats"),
    "workbook": (b"PK\x03\x04....", "spreadsheet"),
    "binary": (bytes(range(256)), "neither text nor HDF5"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_doubtful_file_is_refused_with_its_cause(load, tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(delimited, "_CELLS_AT_A_TIME", 25)
    assert message in load(content)
    assert not (tmp_path / "t.h5").exists()


def test_options_choose_the_plane_the_view_the_columns_and_the_units(load):
    expect(load(CLEAN, options="--axes z,x"), np.mean(SPEED[:, ::2] ** 2))
    expect(load(CLEAN, options="--fps 100 --position-unit 0.5mm --units m/s"), K_P * 0.05**2)
    expect(load("\n".join(LINES), options="--columns track=1,frame=2,x=3,y=4"))
    renamed = CLEAN.replace(HEADER, "Nr,Bild,a,b,c")
    expect(load(renamed, options="--columns track=nr,frame=Bild,x=a,y=b"))
    seen = load(CLEAN, options="--view -1,4,0,3")
    expect(seen, np.mean(SPEED[0, :2] ** 2), tracks=1, samples=6, dropped=12)
    assert "--position-unit" in load(CLEAN, options="--fps 100 --units m/s")


def test_rounded_times_give_the_frames(load):
    text = "id,t [s],x,y\n" + "".join(f"{p},{f / 30:.3f},{x},{y}\n" for p, f, x, y, _ in ROWS)
    assert load(text)["interval"] == pytest.approx(1 / 30, rel=0.01)
    expect(load(text, options="--fps 30"), K_P * 900, warnings=[])


def test_nothing_is_differenced_across_a_gap(load):
    steps = {0: 0, 1: 1, 2: 2, 4: 100, 6: 200, 7: 201}
    text = "track,frame,x,y\n" + "".join(f"5,{f},{x},{x}\n" for f, x in steps.items())
    expect(load(text), 1, tracks=1, frames=5, samples=5, dropped=1)
    assert np.isfinite(stored("a")[:, 0]).tolist() == [False, True, False, False, False]


@pytest.mark.parametrize("width", [3, 5, 9])
def test_derivatives_of_a_parabola_are_exact_at_every_point(width):
    frame = np.r_[0:12, 20:23, 0:4]
    stretches, out = Stretches(np.repeat([0, 1], [15, 4]), frame, width), np.empty(19)
    for order, exact in ((1, 3 * frame - 2), (2, 3)):
        stretches.derivative(1e6 + 1.5 * frame**2 - 2 * frame, order, out)
        assert out == pytest.approx(exact)


def with_velocities(header, factor=1.0):
    rows = [
        f"{p},{f},{x},{y},{factor * SPEED[p, 0]},{factor * SPEED[p, 1]}" for p, f, x, y, _ in ROWS
    ]
    return "\n".join([header, *rows, "0,6,4,1,0,0", "-1,2,3,3,1,1", ",2,3,3,1,1"])


def test_velocities_come_from_the_file_and_zero_filled_ones_are_dropped(load):
    text = with_velocities("track,frame,x,y,u,v", 50)
    expect(load(text, options="--fps 50"), K_P * 2500, dropped=3, warnings=[])
    assert load(text)["interval"] == pytest.approx(1 / 50)
    assert "2 times as fast" in load(text, options="--fps 100")["warnings"][0]
    per_frame = with_velocities("track,frame,x_px,y_px,vx (px/frame),vy (px/frame)")
    expect(load(per_frame, options="--fps 10 --position-unit 2mm"), K_P * 400, dropped=3)
    single = load(with_velocities("track,frame,x,y,vx,mass"))
    expect(single, np.mean(SPEED[:, 0] ** 2), dropped=3, components=1)


def test_files_are_parts_of_one_recording_or_recordings_of_their_own(load):
    halves = [[HEADER, *(t for t in LINES if (t[2] < "3") == early)] for early in (True, False)]
    expect(load(*map("\n".join, halves)), recordings=1)
    expect(load(CLEAN, CLEAN), tracks=6, frames=12, samples=36, recordings=2)
    later = [f"{p},{f + 6},{x + 40},{y},{z}" for p, f, x, y, z in ROWS]
    expect(load(CLEAN, "\n".join([HEADER, *later])), tracks=6, frames=12, samples=36)


def test_suspect_velocities_draw_a_warning(load):
    assert "don't follow" in load(with_velocities("id,frame,x,y,vx,vy", -1))["warnings"][0]
    wild = with_velocities("id,frame,x,y,vx,vy") + "\n7,1,2,2,-9999,0"
    assert "placeholders" in load(wild)["warnings"][-1]


def test_trackpy(load):
    rows = [f"{k},{f},{y},{x},90.5,{f},{p}" for k, (p, f, x, y, _) in enumerate(ROWS)]
    summary = load("\n".join([",frame,y,x,mass,frame,particle", *rows]))
    expect(summary, format="trackpy", length_unit="px", time_unit="frame")
    assert stored("v")[:3] == pytest.approx(SPEED[:, :2] * [1, -1])


def test_trackmate(load):
    head = [
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME",
        "Label,Spot ID,Track ID,X,Y,T,Frame",
        ",,,(micron),(micron),(sec),",
    ]
    rows = [f'"ID{k}","{k}","{p}",{x},{y},{f / 4},{f}' for k, (p, f, x, y, _) in enumerate(ROWS)]
    loose = ["ID90,90,,1.5,2.5,0.0,0", "ID91,91,None,1.5,2.5,0.0,0"]
    summary = load("\n".join([*head, *loose, *rows[::-1]]))
    expect(summary, K_P * 16, dropped=2, format="TrackMate", length_unit="um", time_unit="s")
    assert "has no tracks" in load("\n".join([*head, *loose]))


def test_myptv(load):
    def table(middle):
        rows = [(p, x, y, z, *middle(p), 0, 0, 0.5, float(f)) for p, f, x, y, z in ROWS]
        return "".join("\t".join(map(str, r)) + "\n" for r in [*rows, (-1, 1.5, *[0] * 9)])

    smoothed = load(table(lambda p: SPEED[p]), options="--fps 10", names=["trajectories"])
    expect(smoothed, K_P * 100, dropped=1, format="MyPTV", velocities="file")
    expect(load(table(lambda p: (7, 8, 9))), dropped=1, velocities="differences")


def test_flowtracks(load):
    fields = [("trajid", "i8"), ("velocity", "3f8"), ("pos", "3f8"), ("time", "f8")]
    rows = [(p, 500 * SPEED[p] * (f > 0), x, 1e4 + f) for p, f, *x in ROWS]
    with h5py.File("lab.h5", "w") as file:
        file["particles"] = np.array(rows, fields)
    summary = load(names=["lab.h5"], options="--fps 500")
    expect(summary, K_P * 500**2, frames=5, samples=15, dropped=3, warnings=[])
    assert "already an hpc-sgs tracks file" in load(names=["t.h5"])


def test_openptv(load):
    def frame(f):
        # The rows rotate, so that only the links tell which is which.
        rows = [
            [(p + f - 1) % 3 if f else -1, (p + f + 1) % 3 if f < 5 else -2, *ROWS[6 * p + f][2:]]
            for p in (np.arange(3) - f) % 3
        ]
        return "4\n" + "".join(" ".join(map(str, row)) + "\n" for row in [*rows, [-1, -2, 1, 1, 1]])

    names, frames = [f"ptv_is.{8 + f}" for f in range(6)], [frame(f) for f in range(6)]
    expect(load(*frames, names=names), dropped=6, format="OpenPTV", length_unit="mm")
    expect(load(names=["."]), dropped=6)
    assert "promises 5 rows" in load("5" + frames[0][1:], names=names)


@pytest.mark.parametrize("clock", ["STRANDID=1, SOLUTIONTIME={}\n", ""])
def test_tecplot(load, clock):
    text = 'TITLE = "run"\nVARIABLES = "x[mm]", "y[mm]",\n"|V|", "Vx[m/s]" "Vy[m/s]" "trackID"\n'
    for f in range(6):
        text += f'ZONE T="Snapshot {f:04}"\n{clock.format(f / 100)}I=3, J=1, DATAPACKING=POINT\n'
        for p, _, x, y, _ in ROWS[f::6]:
            text += f"{x} {y} 1 {SPEED[p, 0] / 10} {SPEED[p, 1] / 10} {p}\n"
    summary = load(text, options="" if clock else "--fps 100", names=["run.dat"])
    expect(summary, K_P / 100, format="Tecplot", length_unit="m", warnings=[])
    assert stored("x")[0] == pytest.approx(START[0, :2] / 1000)
    assert "block format" in load(text.replace("=POINT", "=BLOCK"))
    assert "promises 3 rows" in load(text[: text.rindex("\n", 0, -1)])


def test_too_many_rows_are_refused_before_they_are_parsed(load, monkeypatch):
    for module in (points, reading):
        monkeypatch.setattr(module, "MOST_ROWS", 10)
    assert "can be imported" in load(with_line(9, "1,1,oops,2,3"))


def test_another_file_is_never_written_over(load, tmp_path):
    (tmp_path / "t.h5").write_text("my data")
    assert "holds no imported tracks" in load(CLEAN)
    assert (tmp_path / "t.h5").read_text() == "my data"
    (tmp_path / "t.h5").rename(tmp_path / "t.png")
    assert "t.png would be written over" in load(CLEAN)
