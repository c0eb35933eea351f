"""From the bytes of an export to text cells, and from those to typed rows and findings."""
