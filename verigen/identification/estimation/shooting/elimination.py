"""Projecting each segment's free start out of the linearised shooting problem."""

from verigen.numerics import Array, Indices
from verigen.numerics.integration.compiled import compiled


@compiled
def eliminate(
    flows: Array, values: Array, weights: Array, cuts: Indices, rows: Array, top: Array
) -> None:
    """Fill `rows` with weighted [∂x/∂start | ∂x/∂p | residual], and project out the starts.

    This is modified Gram-Schmidt on each segment. Its unit upper triangle goes in `top`.
    """
    observed, n, width = values.shape[1], top.shape[1], top.shape[2]
    for segment in range(len(top)):
        first, stop = cuts[segment] * observed, cuts[segment + 1] * observed
        for r in range(first, stop):
            sample, i = divmod(r, observed)
            flow = flows[sample, i * width : (i + 1) * width]
            for c in range(width - 1):
                rows[r, c] = weights[sample, i] * flow[c + 1]
            rows[r, width - 1] = weights[sample, i] * (values[sample, i] - flow[0])
        for j in range(n):
            products = top[segment, j]
            for r in range(first, stop):
                pivot = rows[r, j]
                for c in range(width):
                    products[c] += pivot * rows[r, c]
            # What is left of a column that the earlier ones span is rounding error.
            whole = products[j]
            for i in range(j):
                whole += top[segment, i, j] ** 2 * top[segment, i, i]
            norm = products[j] if products[j] > 1e-24 * whole else 0.0
            for c in range(width):
                products[c] = products[c] / norm if norm and c > j else 0.0
            for r in range(first, stop):
                pivot = rows[r, j]
                for c in range(width):
                    rows[r, c] -= pivot * products[c]
            products[j] = norm
        for j in range(n):
            top[segment, j, j] = 1.0
