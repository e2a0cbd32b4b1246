"""Seeded, made-up problems of any size."""
