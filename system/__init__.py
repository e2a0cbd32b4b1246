"""The production system: what is stated, the arrays that methods work on, and plans."""
