"""Files that nobody has labelled, as the page gets them."""
