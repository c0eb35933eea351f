"""Part lives, spares, what a repair achieves, when to replace a vehicle, and services."""
