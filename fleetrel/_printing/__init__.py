"""What the commands print, a module for each family of commands."""
