"""The methods: the recursion, the MILP driver, pricing, bounds, and the adapter to the MILP solvers."""
