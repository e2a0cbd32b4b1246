"""From a sheet to a table of records, the same way for every declared table."""
