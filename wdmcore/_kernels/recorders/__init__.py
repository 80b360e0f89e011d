"""What a run measures only if asked, and what a trace writes down."""
