"""The workspace on disk: the DuckDB file, the archive of loaded files, and the record of runs."""
