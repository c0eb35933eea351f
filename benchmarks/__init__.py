"""Measurements behind the figures in docs/. Run them as modules, from the top of a clone."""
