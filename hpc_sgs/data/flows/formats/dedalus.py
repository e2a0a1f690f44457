"""Dedalus's analysis sets: /tasks/NAME, with time, any components, and then the coordinates."""

import numpy as np

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.formats import named
from hpc_sgs.data.flows.layout import Contents, Request
from hpc_sgs.errors import InputError

_VELOCITIES = ("tasks/velocity", "tasks/u")
_VORTICITIES = ("tasks/vorticity", "tasks/omega")


def recognises(file: Container) -> bool:
    return "scales/sim_time" in file


def _is_vector(file: Container, name: str) -> bool:
    """No mesh has as few points on a side as a vector has components."""
    shape = file.variable(name).shape
    return len(shape) > 3 and shape[1] == len(shape) - 2


def _is_on_grid(file: Container, name: str) -> bool:
    return bool(np.all(file.variable(name).attributes.get("grid_space", True)))


def _in_tasks(file: Container, name: str) -> str:
    return f"tasks/{name}" if name and name not in file else name


def _usual_names(file: Container) -> dict[str, object]:
    every = [name for name in file.names() if name.startswith("tasks/")]
    tasks = [name for name in every if file.has_numbers(name) and _is_on_grid(file, name)] or every
    vectors = [name for name in tasks if _is_vector(file, name)]
    # A lone vector of another name may be a magnetic field, or in 3D the vorticity.
    if velocity := [name for name in _VELOCITIES if name in vectors][:1]:
        return {"velocity": tuple(velocity)}
    if components := named.usual_velocity(file, "tasks/"):
        return {"velocity": components}
    if vorticity := [name for name in _VORTICITIES if name in tasks and name not in vectors]:
        return {"vorticity": vorticity[0]}
    raise InputError(
        f"say with --velocity or --vorticity which Dedalus task of {file.path} is the flow: "
        f"{', '.join(name.removeprefix('tasks/') for name in every)}"
    )


def describe(file: Container, request: Request) -> Contents:
    if not request.field_names:
        request = request.otherwise(**_usual_names(file))
    request = request._replace(
        velocity=tuple(_in_tasks(file, name) for name in request.velocity),
        vorticity=_in_tasks(file, request.vorticity),
    )
    for name in request.field_names:
        if name in file and not _is_on_grid(file, name):
            raise InputError(
                f"{name} in {file.path} holds coefficients, not values on the grid. "
                "Save the task with layout='g'."
            )
    name = request.field_names[0]
    shape = file[name].shape
    # Components are in the order of the coordinates, whatever those are called.
    first = "tc" if _is_vector(file, name) else "t"
    axes = first + "xyz"[: max(2, len(shape) - len(first))]
    return named.describe(file, request.otherwise(axes=axes, time="scales/sim_time"))
