"""What the cells and rows of a table hold, whatever its headers: dates, operation numbers, totals and titles."""
