"""One iteration's mean gradient, with the same bits on any number of ranks."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from hpc_sgs.closures.learned import LearnedClosure
from hpc_sgs.errors import BlowUpError
from hpc_sgs.objectives.adam import flatten
from hpc_sgs.objectives.clipping import largest_norm
from hpc_sgs.parallel.world import World
from hpc_sgs.physics import Array
from hpc_sgs.training.windows import Batch


class Mean(NamedTuple):
    gradient: Array | None  # None if every sample was dropped
    terms: dict[str, float]
    clipped: int
    dropped: int
    recent_norms: Array


def exact_sum(world: World, vectors: list[Array], size: int, count: int, bound: float) -> Array:
    """The sum over ranks of at most `count` vectors with no entry above `bound`.

    It runs in 64-bit fixed point, where addition is associative, and is as fine as float64.
    """
    exponent = 62 - math.frexp(bound)[1] - count.bit_length()
    total = np.zeros(size, np.int64)
    for vector in vectors:
        total += np.rint(np.ldexp(vector, exponent)).astype(np.int64)
    return np.ldexp(world.sum(total).astype(float), -exponent)


def mean_gradient(
    world: World,
    batch: Batch,
    closure: LearnedClosure,
    iteration: int,
    clip: float | None,
    recent_norms: Array,
) -> Mean:
    """Collective. Run this rank's samples, drop those that blow up, clip the rest and average."""
    # A row for each sample: whether it counts, its gradient's norm and its terms. Only its own
    # rank writes a row, so the sum over ranks is exact.
    table, gradients = np.zeros((batch.size, 2 + len(batch.terms))), {}
    with world.together():
        for k in world.share(batch.size):
            with contextlib.suppress(BlowUpError), np.errstate(all="ignore"):
                result = batch.evaluate(closure, iteration, k)
                gradient = flatten(result.gradient)
                row = [1, np.sqrt(np.square(gradient).sum()), *map(result.terms.get, batch.terms)]
                if np.isfinite(row).all():
                    table[k], gradients[k] = row, gradient
    table = world.sum(table)
    kept, norms = table[:, 0] > 0, table[:, 1]
    count = int(kept.sum())
    means = table[kept, 2:].mean(0) if count else np.full(len(batch.terms), np.nan)
    terms = batch.close_iteration(dict(zip(batch.terms, means, strict=True)), ~kept)
    if not count:
        return Mean(None, terms, 0, batch.size, recent_norms)

    limit, recent_norms = largest_norm(norms[kept], recent_norms, clip, batch.size)
    mine = [g * (limit / norms[k]) if norms[k] > limit else g for k, g in gradients.items()]
    size = sum(part.size for part in closure.weights.values())
    total = exact_sum(world, mine, size, count, limit)
    return Mean(total / count, terms, int((norms > limit).sum()), batch.size - count, recent_norms)
