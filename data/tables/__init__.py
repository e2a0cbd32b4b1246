"""One declaration for each table, and the list of them."""
