"""The command that continues a run or a prediction."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from hpc_sgs.config.loader import config_from_text, flatten
from hpc_sgs.config.yaml_text import dump_yaml
from hpc_sgs.stages.standing import Standing
from hpc_sgs.storage.model import model_attributes


def continuing_command(run: Standing) -> str:
    last = run.activity
    needs_directory = run.relative_paths or (run.is_prediction and last)
    directory = run.directory if needs_directory else Path.cwd()
    folder = run.folder if directory == Path.cwd() else run.folder.absolute()
    if not run.is_prediction:
        command = "dns" if run.is_dns_alone else "run"
        if last and last.command == "tune-noise" and last.state != "done":
            command = last.command
        # The folder's own config holds every --set, and the original may have been edited since.
        words = [command, str(folder / "config.yaml")]
    elif last and last.command == "predict":
        words = _without(last.arguments, "--out", "--max-time")
    else:
        words = ["predict", str(folder / "model.h5"), *_changes_to_the_model(run)]
    return command_line([*words, "--out", str(folder)], last.ranks if last else 1, directory)


def command_line(words: Sequence[str], ranks: int, directory: Path) -> str:
    launcher = ["mpirun", "-n", str(ranks)] * (ranks > 1)
    move = f"cd {shlex.quote(str(directory))} && " * (directory != Path.cwd())
    return move + shlex.join([*launcher, "hpc-sgs", *words])


def _without(arguments: Sequence[str], *options: str) -> list[str]:
    """Each of the options takes one value."""
    return [
        word
        for before, word in zip(["", *arguments], arguments, strict=False)
        if before not in options and word.partition("=")[0] not in options
    ]


def _changes_to_the_model(run: Standing) -> list[str]:
    """For a prediction of a release that did not record its command."""
    model = run.folder / "model.h5"
    trained = flatten(config_from_text(model_attributes(model)["config"], str(model)))
    words = []
    for key, value in flatten(run.config).items():
        is_settable = key.startswith(("flow.", "particles.", "les.", "dns.", "evaluate."))
        if is_settable and (value != trained[key] or key in _ALWAYS_STATED):
            words += ["--set", f"{key}={dump_yaml(value, inline=True)}"]
    return words


# `predict` has defaults of its own for these.
_ALWAYS_STATED = ("evaluate.starts", "evaluate.discard_time", "evaluate.time", "evaluate.precision")
