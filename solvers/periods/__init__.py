"""Orders by period: the multi-level capacitated lot-sizing problem."""
