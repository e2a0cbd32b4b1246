"""The production system: problem, lot grids, ratio sets, cost, plans, results and timelines."""
