"""The store: one DuckDB file, its tables and views, and bulk reads and writes."""
