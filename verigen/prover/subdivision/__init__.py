"""Proofs by halving the box until Bernstein coefficients settle a condition on every cell.

`enclosures` encloses each function on many cells at once, and `bounds` turns that into Bernstein
coefficients, with the arithmetic of `tensors`. `cells` settles a cell or says where to cut it, and
`search` builds the tree.
"""

from verigen.prover.subdivision.search import Subdivision, find_tree, tree_text

__all__ = ["Subdivision", "find_tree", "tree_text"]
