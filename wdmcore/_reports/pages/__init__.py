"""Rows as HTML pages."""
