"""Lower and upper bounds on a tree's cost."""
