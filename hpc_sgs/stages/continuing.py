"""The command that continues a run or a prediction."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from hpc_sgs.stages.standing import Standing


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
        words = ["predict", str(folder / "model.h5"), "--config", str(folder / "config.yaml")]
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
