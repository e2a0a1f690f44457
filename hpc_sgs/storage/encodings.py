"""The encoding that an editor has named at the start of a text file."""

import codecs


def marked_encoding(start: bytes) -> str | None:
    # UTF-32's marks begin with UTF-16's.
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    return "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None
