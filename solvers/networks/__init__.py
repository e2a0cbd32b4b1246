"""Networks and power-of-two cycles: minimum cuts, the bound that proves them, and offsets."""
