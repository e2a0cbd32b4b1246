"""Run methods over instances and compare them."""
