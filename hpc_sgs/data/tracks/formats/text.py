"""Text files in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from hpc_sgs.errors import InputError

_HEAD_BYTES = 1 << 18
# UTF-32's marks begin with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"#!TDV": "binary Tecplot. Save it as ASCII, in point format",
}


class TextFile:
    """`head` holds the first lines, without their ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            start = file.read(_HEAD_BYTES)
        for mark, what in _NOT_TEXT.items():
            if start.startswith(mark):
                raise InputError(f"{path} is {what}.")
        self._encoding = _encoding(start)
        text = start.decode(self._encoding, "replace")
        if "\0" in text:
            raise InputError(f"{path} is neither text nor HDF5")
        if not text.strip():
            raise InputError(f"{path} is empty")
        self.head = re.split("\r\n|\r|\n", text)
        if len(start) == _HEAD_BYTES:
            self.head.pop()
        self.estimated_lines = len(self.head) * path.stat().st_size / len(start)

    def open(self) -> TextIO:
        return self.path.open(encoding=self._encoding, errors="replace")


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    for half, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > 0.9 * len(half):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Numbers are the same in every code page, and so is the micro sign in most.
        return "cp1252"
    return "utf-8-sig"
