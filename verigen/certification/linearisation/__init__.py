"""What the linear part says of an equilibrium: stability, frequency and damping."""
