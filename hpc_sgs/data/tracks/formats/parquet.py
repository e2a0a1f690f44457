"""Parquet tables."""

from pathlib import Path

from hpc_sgs.data.tracks.formats.arrays import (
    Converter,
    as_points,
    library,
    reading_foreign,
    starts_with,
)
from hpc_sgs.data.tracks.formats.headers import read_header
from hpc_sgs.data.tracks.formats.points import Points, Request, check_size
from hpc_sgs.physics import Array


def recognises(path: Path) -> bool:
    return starts_with(path, b"PAR1")


def read(paths: list[Path], request: Request) -> list[Points]:
    converter = Converter(request)
    return [_read(path, request, converter) for path in paths]


def _read(path: Path, request: Request, converter: Converter) -> Points:
    parquet = library("pyarrow.parquet", path)
    with reading_foreign(path), parquet.ParquetFile(path) as file:
        check_size(file.metadata.num_rows, [path])
        header = read_header(file.schema_arrow.names, request, str(path))

        def column(name: str) -> Array:
            own = file.schema_arrow.names[header.names.index(name)]
            return file.read([own], use_threads=False).column(0).to_numpy()

        return as_points("Parquet", path, header, [converter.piece(path, header, column)])
