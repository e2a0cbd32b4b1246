"""The dynamic programs: over single lots, and over patterns of ratios."""
