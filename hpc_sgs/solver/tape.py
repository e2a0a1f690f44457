"""How a window spends its memory.

To stay within a budget, some stages keep no closure memo and run their networks again on the way
back. If that is not enough, early steps keep only their first state and are run again whole. The
result is the same, bit for bit.
"""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.errors import InputError
from hpc_sgs.solver.frame import frame_bytes


class TapePlan:
    """`least` and `most` are the bytes that a window can make use of."""

    def __init__(
        self,
        steps: int,
        shape: tuple[int, ...],
        count: int,
        carried_rows: int,
        memo_size: int,
        dtype: DTypeLike,
        is_held: bool = False,
        has_seen_flow: bool = False,
    ) -> None:
        start, frame = frame_bytes(shape, count, carried_rows, dtype)
        frame += has_seen_flow * frame_bytes(shape, 0, 0, dtype)[0]
        self.memos_a_step = 1 if is_held else 4
        self._steps, self._memo = steps, memo_size * np.dtype(dtype).itemsize
        self._kept_step = 4 * frame - start
        self.least = steps * start + 4 * frame
        self.most = steps * (4 * frame + self.memos_a_step * self._memo)

    def within(self, budget_mb: float, withheld_mb: float) -> tuple[int, int]:
        """How many steps are kept whole, and how many of their stages have a memo of their own."""
        if (spare := int(1e6 * budget_mb) - self.least) < 0:
            raise InputError(
                f"a window of {self._steps} steps needs at least {self.least / 1e6:.3g} MB, more "
                f"than its budget of {budget_mb:g} MB: raise memory_mb"
            )
        spare = max(spare - int(1e6 * withheld_mb), 0)
        kept = min(self._steps, 1 + spare // self._kept_step)
        return kept, min(
            self.memos_a_step * kept, (spare - (kept - 1) * self._kept_step) // max(self._memo, 1)
        )
