"""The gated network between its named weights and the kernels' packed form."""

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels import dense, network
from hpc_sgs.kernels.simd import COLUMNS, ROWS
from hpc_sgs.physics import Array, Weights

# The paper's layer numbers, grouped as the kernels take them. 1, 5 and 6 share their input.
FIRST_LAYERS = (1, 5, 6)
_GROUPS = (FIRST_LAYERS, (2,), (3,), (4,))
HIDDEN_LAYERS = (1, 2, 3, 5, 6)


def layer_shapes(n_in: int, n_out: int, hidden: int) -> dict[str, tuple[int, ...]]:
    matrices = {k: (hidden, n_in if k in FIRST_LAYERS else hidden) for k in range(1, 7)}
    matrices[4] = (n_out, hidden)
    return {f"W{k}": shape for k, shape in matrices.items()} | {
        f"b{k}": shape[:1] for k, shape in matrices.items()
    }


def initial_weights(rng: np.random.Generator, n_in: int, n_out: int, hidden: int) -> Weights:
    """Uniform Xavier weights, with a zero last layer so that training starts from no model."""
    weights = {name: np.zeros(shape) for name, shape in layer_shapes(n_in, n_out, hidden).items()}
    for k in HIDDEN_LAYERS:
        shape = weights[f"W{k}"].shape
        weights[f"W{k}"] = np.sqrt(6 / sum(shape)) * rng.uniform(-1, 1, shape)
    return weights


def saved_shape(hidden: int, samples: int, dtype: DTypeLike) -> tuple[int, int, int]:
    """Of the activations that the adjoint needs: blocks, rows, and samples in a block."""
    width = dense.block_width(dtype)
    return -(-samples // width), 5 * dense.round_up(hidden, ROWS), width


class GatedNetwork:
    """Evaluates ``output_scale * network(input_map @ features + input_offset)`` on many samples.

    The maps are folded into the first and last layers, so they cost nothing per sample. Write the
    features into `features` before either pass, and the cotangent into `outputs_bar`.
    """

    def __init__(
        self,
        weights: Weights,
        input_map: Array,
        input_offset: Array,
        output_scale: Array,
        samples: int,
        dtype: DTypeLike,
    ) -> None:
        self._maps = input_map, input_offset, output_scale
        self._samples = samples
        self._hidden = len(weights["b1"])
        self._padded = padded = dense.round_up(self._hidden, ROWS)
        n_features, n_out = input_map.shape[1], len(output_scale)

        layers = [self._folded(weights, group) for group in _GROUPS]
        self._layers = tuple(dense.pack(layer, dtype) for layer in layers)
        self._transposed = tuple(dense.pack(layer[:, :-1].T, dtype) for layer in layers)

        self.features, self.features_bar, self.outputs, self.outputs_bar = (
            dense.sample_matrix(rows, samples, dtype) for rows in (n_features,) * 2 + (n_out,) * 2
        )
        self._saved_shape = saved_shape(self._hidden, samples, dtype)
        lanes, width = dense.vector_length(dtype), self._saved_shape[-1]
        self.memo_start = 0
        self.memo_size = int(np.prod(self._saved_shape))
        # Outer products read their right-hand rows COLUMNS at a time, hence the spare ones.
        self._gated = dense.aligned_zeros((2, padded + COLUMNS, width), dtype)
        self._block, self._bars = dense.aligned_zeros((2, 1, 5 * padded, width), dtype)
        shapes = ((3 * padded, n_features), (padded, padded), (padded, padded), (padded, n_out))
        self._weight_sums = tuple(dense.outer_sums(left, right, dtype) for left, right in shapes)
        self._bias_sums = tuple(
            dense.aligned_zeros((len(layer) * ROWS, lanes), dtype) for layer in self._layers
        )

    def _folded(self, weights: Weights, group: tuple[int, ...]) -> Array:
        """One group's [matrix | bias], padded with zeros and with the maps folded in."""
        input_map, input_offset, output_scale = self._maps
        spare = self._padded - self._hidden
        blocks = []
        for k in group:
            matrix, bias = weights[f"W{k}"], weights[f"b{k}"]
            if k in FIRST_LAYERS:
                matrix, bias = matrix @ input_map, bias + matrix @ input_offset
            else:
                matrix = np.hstack([matrix, np.zeros((len(matrix), spare))])
            layer = np.column_stack([matrix, bias])
            if k == 4:
                blocks.append(output_scale[:, None] * layer)
            else:
                blocks += [layer, np.zeros((spare, layer.shape[1]))]
        return np.vstack(blocks)

    def _saved(self, memo: Array) -> Array:
        if not memo.size:
            return self._block
        return np.ndarray(self._saved_shape, memo.dtype, memo, self.memo_start * memo.itemsize)

    def forward(self, memo: Array) -> None:
        """Fill `outputs` and, unless it is empty, `memo_size` numbers of `memo` at `memo_start`."""
        saved = self._saved(memo)
        network.forward(
            self._layers, self.features, self._samples, saved, self._gated, self.outputs
        )

    def adjoint(self, memo: Array, with_outputs: bool = False) -> None:
        """Fill `features_bar`, and perhaps `outputs` again. An empty memo costs a forward pass."""
        network.adjoint(
            self._layers,
            self._transposed,
            self.features,
            self._samples,
            self._saved(memo),
            not memo.size,
            self.outputs if with_outputs else self.outputs[:0],
            self.outputs_bar,
            self._bars[0],
            self._gated,
            self._weight_sums,
            self._bias_sums,
            self.features_bar,
        )

    def gradient(self) -> Weights:
        """The gradient that all calls of `adjoint` have summed, in float64."""
        input_map, input_offset, output_scale = self._maps
        hidden, n_out = self._hidden, len(output_scale)
        matrices = [dense.outer_total(sums) for sums in self._weight_sums]
        biases = [sums.sum(1, dtype=np.float64) for sums in self._bias_sums]
        gradient = {
            "W4": output_scale[:, None] * matrices[3][:hidden, :n_out].T,
            "b4": output_scale * biases[3][:n_out],
        }
        for k in (2, 3):
            gradient[f"W{k}"] = matrices[k - 1][:hidden, :hidden]
            gradient[f"b{k}"] = biases[k - 1][:hidden]
        for place, k in enumerate(FIRST_LAYERS):
            rows = slice(place * self._padded, place * self._padded + hidden)
            folded, bias = matrices[0][rows, : input_map.shape[1]], biases[0][rows]
            gradient[f"W{k}"] = folded @ input_map.T + np.outer(bias, input_offset)
            gradient[f"b{k}"] = bias
        return gradient
