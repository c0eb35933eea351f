"""Simulated exports in many layouts, with known truth, to measure how often `init` gets them right."""
