"""A Lyapunov function that depends on the uncertain weights: W = V + Σ ξₖ·Vₖ, for |ξ| ≤ 1.

With light damping, a slight error in a stiffness or in the rest point makes any one V rise in each
swing. The corrections Vₖ follow those errors, so that only the error of the damping is left.
"""
