"""Sub-grid models. A new one is a file here and a line in CLOSURES."""

from hpc_sgs.closures.classical import CLASSICAL
from hpc_sgs.closures.interface import Closure
from hpc_sgs.closures.langevin import LangevinClosure
from hpc_sgs.closures.neural import NeuralClosure

_ALL: tuple[type[Closure], ...] = (
    NeuralClosure,
    LangevinClosure,
    *CLASSICAL.values(),
)
CLOSURES = {closure.kind: closure for closure in _ALL}
