"""The sections of the report on a `Result`. `contents.py` lists them."""
