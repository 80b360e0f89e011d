"""Environments for training agents. Only `environments` imports Gymnasium."""
