"""HiGHS and Pyomo's other solvers behind one interface."""
