"""Plans by period: the plant over a finite horizon, a plan played through it, and the result."""
