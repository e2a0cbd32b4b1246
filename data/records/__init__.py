"""A table while it is read: its columns, and then its records. Dialects work on these."""
