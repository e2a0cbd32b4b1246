"""From lots to costs, results and stock curves."""
