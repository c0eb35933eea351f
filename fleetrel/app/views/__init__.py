"""The routes of the local page, one module for each of its views."""
