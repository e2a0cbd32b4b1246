"""The three tables of an ERP system: items and a bill of materials, joined to a routing."""
