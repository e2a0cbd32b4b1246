"""The problem as the user states it, and its checks."""
