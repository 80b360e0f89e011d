"""A plan for a list of demands in the fewest slots, and a proven least number of them."""
