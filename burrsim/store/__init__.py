"""Results on disk: plain Parquet, written atomically and without locks. See docs/store.md."""
