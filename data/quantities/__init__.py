"""Numbers with units, as people write them."""
