"""Part lives, spares, what a repair achieves, costs, replacement and services."""
