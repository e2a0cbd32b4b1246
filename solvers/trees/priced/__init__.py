"""The method `milp-priced` on trees."""
