"""Traffic that only grows: its runs, and its bound."""
