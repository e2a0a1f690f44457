"""Run by test_system_errors.py with refusals.c preloaded: `refused_calls.py SCENARIO FOLDER`.

It lists a command's calls on its files, and then repeats the command with each one refused.
"""

import ctypes
import errno
import itertools
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np

from hpc_sgs import load_model
from hpc_sgs.cli.main import main
from hpc_sgs.errors import Stopped
from hpc_sgs.job.job import Job
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.reporting.page import Page
from hpc_sgs.storage.dataset import Dataset

ERRORS = {
    "open": [errno.EACCES, errno.EMFILE, errno.EIO, errno.ESTALE, errno.EDQUOT],
    "write": [errno.EDQUOT, errno.EIO, errno.ENOSPC],
    "read": [errno.EIO, errno.ESTALE],
    "lock": [errno.ENOLCK, errno.EIO, 524],
}
OTHER_ERRORS = [errno.EACCES, errno.EIO, errno.EDQUOT]
THOROUGH = os.environ.get("HPC_SGS_REFUSALS")
TINY = Path(__file__).parents[1] / "stored" / "v1" / "tiny.yaml"
SETTINGS = """
base: {}
dns: {{subgrid: false, flow_spin_up.max_time: 0.2}}
closure: {{hidden: 2}}
train: {{steps: 2, batch: 1, iterations: 3, normalize: false}}
evaluate: {{starts: 1, discard_time: 0, time: 0.1, every: 1}}
"""

scenario, scratch = sys.argv[1], Path(sys.argv[2])
folder, start, output = scratch / "out", scratch / "start", scratch / "printed"
(scratch / "run.yaml").write_text(SETTINGS.format(TINY))
(scratch / "sweep.yaml").write_text("base: run.yaml\nrepeats: 2")
command = ["sweep", "run"] * (scenario == "sweep") or ["run"]
command += [scratch / f"{command[0]}.yaml", "--out", folder]
Page.add_curves = Page.add_scorecard = Page.add_film = lambda *_: None  # figures take seconds
sys.modules["hpc_sgs.reporting.figures"].training_figure = lambda *_: None


def attempt(count=-1, error=0, lasting=False, log=-1):
    """In a process of its own. Gives its exit code and all that it printed."""
    if not (child := os.fork()):
        with output.open("w") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        ctypes.CDLL(None).refuse(bytes(folder), count, error, lasting, log)
        code = main(command)
        sys.stdout.flush()
        os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), output.read_text()


def prepare():
    """Leave the job stopped in its training, or in its DNS, with two checkpoints.

    The command then becomes that stage's, since the later ones are as in any run.
    """
    stage, original = scenario.removeprefix("resume-"), Job.pause_point

    def stop(job, save):
        save()
        if len(list(folder.rglob(f"{stage}-*.h5"))) == 2:
            raise Stopped("stopped")

    Job.pause_point = stop
    assert main(command) == 75
    Job.pause_point, command[0] = original, stage


def reset():
    shutil.rmtree(folder)
    shutil.copytree(start, folder)


def results():
    if scenario == "resume-dns":
        return Dataset(*folder.glob("dns/*")).read("v", 1, slice(None), 4)
    return np.array(
        [flatten(load_model(path).weights) for path in sorted(folder.rglob("model.h5"))]
    )


def leftovers():
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return frozenset(
        (path, path.suffix == ".json" and path.read_text().count('"done"')) for path in found
    )


def thorough(calls):
    """Of reads in a row, only the first and the last."""
    for call, group in itertools.groupby(range(len(calls)), calls.__getitem__):
        numbers = list(group)
        yield from sorted({numbers[0], numbers[-1]}) if call.startswith("read") else numbers


def sampled(calls):
    """One call of each sort. Those of a sort differ only in the numbers in their names.

    A run and a sweep have most sorts in common, so each takes every other one.
    """
    sorts = {}
    for number, call in enumerate(calls):
        sorts.setdefault(re.sub(r"[0-9a-f]{12,}|\d", "", call), []).append(number)
    picks = [numbers[k // 2 % len(numbers)] for k, numbers in enumerate(sorts.values())]
    return {"run": picks[::2], "sweep": picks[1::2]}.get(scenario, picks)


def chosen(calls):
    for number in (thorough if THOROUGH else sampled)(calls):
        errors = ERRORS.get(calls[number].split()[0], OTHER_ERRORS)
        ways = list(itertools.product(errors, (True, False)))
        for error, lasting in ways if THOROUGH == "all" else [ways[number % len(ways)]]:
            yield number, error, lasting


assert main(command) == 0
expected = results()
shutil.rmtree(folder)
folder.mkdir()
if scenario.startswith("resume"):
    prepare()
shutil.copytree(folder, start)
finished = {path.relative_to(start): path.read_bytes() for path in start.glob("dns/*/dataset.h5")}
with (scratch / "calls").open("w+") as file:
    assert attempt(log=file.fileno())[0] == 0
    calls = (scratch / "calls").read_text().splitlines()

trials, failures, seen = 0, 0, set()
for number, error, lasting in chosen(calls):
    reset()
    trials += 1
    code, text = attempt(number, error, lasting)
    story = f"{calls[number]} refused with {error}, lasting: {lasting}, gave {code}:\n{text}"
    assert code in (0, 1, 2), story
    assert not re.search(
        "Traceback|unexpected|damaged|[Ss]tarting|ing again|it again\\.|Delete", text
    ), story
    if code:
        assert os.strerror(error) in text or "another job" in text, story
        failures += 1
        # What the same command does next depends on nothing but the files that are left.
        if (left := leftovers()) in seen:
            continue
        seen.add(left)
        code, more = attempt()
        story, text = story + more, text + more
    assert code == 0, story
    assert np.array_equal(results(), expected), story
    assert not [*folder.rglob("*.damaged"), *folder.rglob("*.failed-*")], story
    assert all((folder / name).read_bytes() == kept for name, kept in finished.items()), story
    assert "flow spin-up, at most: 0/" not in text or not scenario.startswith("resume"), story
    assert "training: 0/" not in text or scenario != "resume-train", story
kinds = sorted({call.split()[0] for call in calls})
print(f"{trials} refusals of {len(calls)} calls, {failures} of which ended the job: {kinds}")
