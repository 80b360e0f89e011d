"""Rows as tables, files, plots and pages."""
