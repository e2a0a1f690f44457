"""The time series that a prediction leaves in its folder."""

from pathlib import Path

from hpc_sgs.physics import Array
from hpc_sgs.reporting.spreadsheet import read_columns

# By the model's key in metrics.json.
SERIES_FILES = {"closure": "time_series.csv", "no_model": "time_series_no_model.csv"}
# For each model and each of its runs, the columns by name.
Series = dict[str, list[dict[str, Array]]]


def read_series(folder: Path) -> Series:
    found = {}
    for key, name in SERIES_FILES.items():
        if columns := read_columns(folder / name, ("run", "time"), "the prediction", "its plot"):
            runs = (columns["run"] == run for run in dict.fromkeys(columns["run"]))
            found[key] = [{k: values[own] for k, values in columns.items()} for own in runs]
    return found
