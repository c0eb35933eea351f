"""From the inbox, named files and queries into the warehouse."""
