"""What pydantic finds wrong with one value, in a user's words."""

from typing import Any

from pydantic_core import ErrorDetails

from hpc_sgs.config.yaml_text import quoted

_FORMS = {
    "flow.dimensions": "2 or 3",
    "flow.drivings": "names with their settings, such as {power: {power: 0.1, band: [3, 4]}}",
    "train.cases": "a list of changes, such as [{flow.viscosity: 0.01}, {particles.stokes: 3}]",
    "particles.species": "a list such as [{stokes: 1}, {tau_p: 0.1, mass_loading: 0.2}], with "
    "numbers under stokes, tau_p, diameter or mass_loading, and rebound or deposit under at_wall",
    "dns.start.spectrum": "a list of [wavenumber, E] pairs of positive numbers",
}


def explain(key: str, value: Any, error: ErrorDetails) -> str:
    if key in ("train.objective", "train.chains.statistics"):
        name = "be a name such as both_spectra, or " * (key == "train.objective")
        wanted = "give terms, each with a finite weight above 0, such as {flow_spectrum: 1}"
        return f"{key} must {name}{wanted}, not {quoted(value)}"
    if key in _FORMS:
        return f"{key} must be {_FORMS[key]}, not {quoted(value)}"
    problem = error["msg"].replace("Input should", "must").replace("List should", "must")
    problem = problem.replace("a multiple of 2", "even").replace("valid ", "")
    problem = problem.replace("a integer", "a whole number").split(" after validation")[0]
    subject = f"each item of {key}" if isinstance(error["loc"][-1], int) else key
    found = "empty" if error["input"] is None else quoted(error["input"])
    hint = " such as [1, 2]" if error["type"] == "list_type" else ""
    return f"{subject} {problem}{hint}, not {found}"
