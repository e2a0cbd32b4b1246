"""The problem as the methods see it: stages, links, grids and the cost of a link."""
