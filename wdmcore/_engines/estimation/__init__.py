"""From tallies to the values of metrics, with their intervals."""
