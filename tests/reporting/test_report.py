"""The report of one run, and the comparison of several."""

import base64
import csv
import io
import json
import re
import shutil
from html.parser import HTMLParser

import pytest
from PIL import Image

from hpc_sgs import InputError
from hpc_sgs.cli.main import main
from hpc_sgs.evaluation.metrics import read_metrics
from hpc_sgs.plotting.digits import with_error
from hpc_sgs.reporting.history import read_losses

FIGURES = {"spectra", "rdf", "vorticity", "scorecard", "training"}
AWKWARD = '_it\'s "a" <b>$\\oops{$ & 渦, run'


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.images, self.texts, self.links = set(), {}, [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "a":
            self.links.append(dict(attributes)["href"])
        if tag == "img":
            found = dict(attributes)
            self.images[found["alt"]] = base64.b64decode(found["src"].partition(";base64,")[2])

    def handle_data(self, data):
        self.texts.append(data)


def copied(run, folder):
    return shutil.copytree(run, folder, ignore=shutil.ignore_patterns("*.png", "*.html"))


def test_the_report_holds_its_figures_and_the_numbers(smoke_run):
    page = Parsed(smoke_run / "report.html")
    assert {path.stem for path in smoke_run.glob("*.png")} == FIGURES
    assert {"Energy spectrum of the flow", "Vorticity of no model"} <= set(page.images)
    assert all(Image.open(io.BytesIO(image)).width > 200 for image in page.images.values())
    assert Image.open(smoke_run / "flow.gif").n_frames == 32
    assert not page.tags & {"script", "link"}
    assert "metrics.json" in page.links
    assert all((smoke_run / link).exists() for link in page.links)
    closure = read_metrics(smoke_run).closure
    shown = with_error(closure.k_u_ratio, closure.k_u_ratio_error).replace(" +/- ", "\xa0±\xa0")
    assert f"{shown}*" in page.texts


def test_the_report_opens_with_the_verdict_and_then_the_case(smoke_run):
    texts = Parsed(smoke_run / "report.html").texts
    order = ["Verdict", "The case", "Results", "Scorecard", "Anisotropy", "Settings"]
    assert [text for text in texts if text in order] == order
    assert "The neural closure" in "".join(texts[: texts.index("The case")])
    assert not re.search(r"\(s\)|\^|collision kernel|\ba miss|theta", "".join(texts))
    assert {"dns.n", "train.steps"} <= set(texts)
    assert not {"tracks.frames", "train.chains.count", "closure.time_scale"} & set(texts)


def test_names_stay_text_and_a_finished_report_says_so(smoke_run, tmp_path, capsys):
    run = copied(smoke_run, tmp_path / AWKWARD)
    command = ["report", str(run / "config.yaml"), "--out", str(run)]
    assert [main(command), main(command)] == [0, 0]
    assert capsys.readouterr().out.count("report: already done") == 1
    page = Parsed(run / "report.html")
    assert f"hpc-sgs report: {AWKWARD}" in page.texts
    assert "b" not in page.tags


def test_compare_tells_runs_apart_and_shows_what_they_share_once(smoke_run, tmp_path, capsys):
    runs = [copied(smoke_run, tmp_path / name / "run") for name in (AWKWARD, "plain")]
    (runs[1] / "snapshots.h5").unlink()
    out = tmp_path / "new" / "folder"
    assert main(["compare", *map(str, runs), str(runs[0]), "--out", str(out)]) == 0
    table, verdict = capsys.readouterr().out.split("Verdict")
    assert "no better and no worse than plain/run" in verdict
    table = table.partition("k_u is")[0]
    assert [table.count(text) for text in (f"{AWKWARD}/run", "plain/run", "no model")] == [1, 1, 1]
    page = Parsed(out / "compare.html")
    assert f"{AWKWARD}/run" in page.texts
    assert "b" not in page.tags
    assert {path.stem for path in out.glob("*.png")} == {
        f"compare-{k}" for k in {*FIGURES, "energy"}
    }
    with (out / "compare.csv").open(encoding="utf-8") as file:
        rows = {(row["run"], row["model"]): row for row in csv.DictReader(file)}
    assert len(rows) == 6
    ratio = float(rows[f"{AWKWARD}/run", "closure"]["k_u_ratio"])
    assert ratio == read_metrics(smoke_run).closure.k_u_ratio


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: json.dumps(m | {"format_version": 99}), "format_version 99"),
        (lambda m: json.dumps(m)[:-20], "is damaged"),
        (lambda m: "[1, 2]", "no format_version"),
        (lambda m: json.dumps(m | {"dns": m["dns"] | {"k_u": "1,5"}}), "dns.k_u"),
        (lambda m: json.dumps(m | {"dns": m["dns"] | {"E_u": [1.0]}}), "must have 9 values"),
    ],
)
def test_unusable_metrics_are_refused_by_name(smoke_run, tmp_path, change, message, capsys):
    metrics = json.loads((smoke_run / "metrics.json").read_text())
    (tmp_path / "metrics.json").write_text(change(metrics))
    assert main(["compare", str(smoke_run), str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert str(tmp_path / "metrics.json") in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metrics_read_the_same_after_an_editor_saved_them(smoke_run, tmp_path, encoding):
    text = (smoke_run / "metrics.json").read_text()
    (tmp_path / "metrics.json").write_text(text, encoding, newline="\r\n")
    assert read_metrics(tmp_path) == read_metrics(smoke_run)


def test_the_history_is_split_into_its_phases_and_may_have_gaps(tmp_path):
    path = tmp_path / "history.csv"
    lines = [
        "iteration,loss,clipped,flow_state,validation,mean_flow_energy,mean_flow_spectrum",
        "1,2.5,0,2.5,,,",
        "2,,0,,inf,,",
        "",
        "3,3e-1,1,,0.5,0.1,0.2",
    ]
    path.write_text("\r\n".join(lines), "utf-8-sig")
    found = {
        (phase, name): [list(part) for part in curve]
        for phase, curves in read_losses(tmp_path).items()
        for name, curve in curves.items()
    }
    assert found == {
        ("Windows", "total"): [[1], [2.5]],
        ("Chains", "total"): [[3], [0.3]],
        ("Chains", "flow energy"): [[3], [0.1]],
        ("Chains", "flow spectrum"): [[3], [0.2]],
        ("Validation", "total"): [[3], [0.5]],
    }
    path.write_text("Iteration;Loss\n1;2.5\n")
    assert read_losses(tmp_path)["Windows"]["total"] == ([1], [2.5])
    path.write_text("iteration;loss\n1;2,5\n")
    with pytest.raises(InputError, match="'2,5'"):
        read_losses(tmp_path)
