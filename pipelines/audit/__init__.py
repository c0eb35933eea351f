"""Proves a figure afterwards: where it came from, what has been loaded since, and whether anything was altered."""
