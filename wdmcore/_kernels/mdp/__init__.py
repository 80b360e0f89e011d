"""State spaces, and the Bellman update on them."""
