"""Traffic that only grows, and the search for a plan."""
