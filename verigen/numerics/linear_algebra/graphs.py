"""Components of a graph on a few states, for which SciPy's sparse graphs are slow to import."""

import numpy as np

from verigen.numerics import Mask


def mutually_reachable(edges: Mask) -> Mask:
    """Map a (nodes, nodes) adjacency matrix to whether each pair is in one strong component."""
    reach = edges | np.eye(len(edges), dtype=bool)
    for _ in range(len(edges).bit_length()):  # each product doubles the paths' length
        reach = reach.astype(float) @ reach > 0
    return reach & reach.T
