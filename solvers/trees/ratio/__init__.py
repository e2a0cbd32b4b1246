"""The method `milp-ratio`."""
