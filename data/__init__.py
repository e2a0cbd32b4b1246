"""Readers, writers, the bundled examples and the instance generator."""
