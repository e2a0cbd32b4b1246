"""The methods that use a MILP solver."""
