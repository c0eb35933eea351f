"""A run's record and files, periodic reports, and alerts."""
