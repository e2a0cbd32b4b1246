"""Pyomo models and side constraints. Nothing here solves anything."""
