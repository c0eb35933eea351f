"""The commands, by family. Each imports its own work when called, so that `--help` loads no heavy library."""
