"""One file for each vendor: how its exports are recognised, and what their headers, units and rows mean."""
