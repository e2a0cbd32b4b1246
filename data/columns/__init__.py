"""What a column means, by its header, by the columns beside it and by what it holds."""
