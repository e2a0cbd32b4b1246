"""From a sheet of cells to products and stages."""
