"""The counterexample-guided search for a V and a level that can be proved."""
