"""A seeded, simulated depot whose true parameters are known."""
