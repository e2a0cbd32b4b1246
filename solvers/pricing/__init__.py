"""Column generation, and the proof by models that widen around its duals."""
