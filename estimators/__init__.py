"""Pure statistics: arrays in, frozen results out. Nothing here reads or writes a file."""
