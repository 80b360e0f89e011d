"""From what a user typed to scenarios, policies, metrics and effort."""
