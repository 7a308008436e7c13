"""Questions about a model: equilibria, thresholds, periodic orbits and proofs."""
