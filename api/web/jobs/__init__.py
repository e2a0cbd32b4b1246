"""The work that is done in other processes, and those processes."""
