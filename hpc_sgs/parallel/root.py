"""Work that rank 0 does for all."""

from collections.abc import Callable
from typing import Any

from hpc_sgs.parallel.world import Item, World


def on_root(world: World, work: Callable[..., Item], *arguments: Any) -> Item:
    """Collective. Every rank gets its result, or its error."""
    with world.together():
        result: Any = work(*arguments) if world.is_root else None
    return world.broadcast(result)
