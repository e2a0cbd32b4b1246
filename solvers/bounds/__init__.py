"""Lower bounds: the paper's theorems and the continuous relaxation."""
