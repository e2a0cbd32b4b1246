"""Plans near the optimum: ranges of lots, and alternatives."""
