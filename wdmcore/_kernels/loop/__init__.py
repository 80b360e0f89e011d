"""The requests, the event loop that offers them, and what Python code is shown of it."""
