"""The snapshot, and the counts that DuckDB makes from it."""
