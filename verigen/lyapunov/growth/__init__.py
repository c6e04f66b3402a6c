"""Growing a region by small steps in V's weights, in any number of states.

No basin is sampled. `shells` moves on V's level sets, where `obstacles` finds the points that limit
the region. `steps` changes the weights so that they limit it less, by one of the `objectives`.
`alternation` does the same under sums of squares, and `integrals` adds terms to a quadratic V.
"""
