"""All that touches files, DuckDB or Prefect: ingest, warehouse, timeline, analysis and the flow over them."""
