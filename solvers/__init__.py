"""From a problem to a result. The methods themselves are in the folders."""
