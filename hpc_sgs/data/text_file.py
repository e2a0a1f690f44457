"""Text files in whatever encoding they were saved."""

import codecs
import contextlib
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from hpc_sgs.errors import InputError
from hpc_sgs.storage.encodings import marked_encoding

ALL_ON_ONE_LINE = "is too long for a row of a table. Save it with one point on each line."
_HEAD_BYTES = 1 << 18
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive. Save or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    **dict.fromkeys(
        (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"\x89HDF", b"PAR1", b"CDF\x01"),
        "compressed, and is no gzipped text. Unpack it first",
    ),
    b"\x80\x04\x95": "a pickle, which could run code and is never read. Save it as CSV",
    b"\x80\x05\x95": "a pickle, which could run code and is never read. Save it as CSV",
    b"#!TDV": "binary Tecplot. Save it as ASCII, in point format",
}


class TextFile:
    """`head` holds the first lines, without their ends. gzip is unpacked on the way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self._is_packed = file.read(2) == b"\x1f\x8b"
        with self._bytes() as file:
            start = file.read(_HEAD_BYTES)
        for mark, what in _NOT_TEXT.items():
            if start.startswith(mark):
                raise InputError(f"{path} is {what}.")
        self._encoding = _encoding(start)
        text = start.decode(self._encoding, "replace")
        if "\0" in text:
            raise InputError(
                f"{path} is neither text nor HDF5, Parquet, NetCDF or MATLAB. Save it as CSV."
            )
        if not text.strip():
            raise InputError(f"{path} is empty")
        self.head = re.split("\r\n|\r|\n", text)
        if len(start) == _HEAD_BYTES and len(self.head.pop()) > len(text) / 2:
            raise InputError(f"{path}, line {len(self.head) + 1} {ALL_ON_ONE_LINE}")
        self.estimated_lines = len(self.head) * path.stat().st_size / len(start)

    @contextlib.contextmanager
    def open(self) -> Iterator[TextIO]:
        with self._bytes() as file, io.TextIOWrapper(file, self._encoding, "replace") as text:
            yield text

    @contextlib.contextmanager
    def _bytes(self) -> Iterator[Any]:
        try:
            with gzip.open(self.path) if self._is_packed else self.path.open("rb") as file:
                yield file
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{self.path} is a damaged gzip file: {error}") from None


def _encoding(start: bytes) -> str:
    if name := marked_encoding(start):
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
