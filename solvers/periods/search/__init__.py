"""The method `search`: a Lagrangian bound, plans from its duals, and fix-and-optimise."""
