"""A search for one number when each try is costly and noisy, and some fail."""

from collections.abc import Callable, Sequence

# Places on the logarithmic scale are counted in the search's finest steps.
_STEPS_IN_AN_OCTAVE = 8
_COARSE = 2 * _STEPS_IN_AN_OCTAVE
_FURTHEST = 6 * _COARSE


def search(
    scores: Callable[[Sequence[float]], Sequence[float]], guess: float, power: int = 1
) -> dict[float, float]:
    """Look for the value >= 0 of least score, and return the score of every value tried.

    `scores` is given several values at once, and gives infinity for one that fails. The effect of
    a value is taken to go as its `power`. That is tried at zero and at 1/16 to 16 times the
    guess's, further out while the best is at an end, and then ever closer on both sides of the
    best, down to steps of 9%.
    """
    tried: dict[float, float] = {}
    places: list[int] = []

    def value(place: int) -> float:
        # Rounded, so that the number which is printed is the one that was tried.
        return float(f"{guess * 2 ** (place / _STEPS_IN_AN_OCTAVE / power):.4g}")

    def best_with(new: Sequence[int], *others: float) -> int:
        places.extend(new)
        values = [*others, *map(value, new)]
        tried.update(zip(values, scores(values), strict=True))
        # If all have failed, the smallest leads on.
        return min(sorted(places), key=lambda place: tried[value(place)])

    best = best_with(range(-2 * _COARSE, 2 * _COARSE + 1, _COARSE), 0.0)
    while best in (min(places), max(places)) and abs(best) < _FURTHEST:
        best = best_with([best + (_COARSE if best > 0 else -_COARSE)])
    step = _COARSE // 2
    while step:
        best = best_with([best - step, best + step])
        step //= 2
    return dict(sorted(tried.items()))
