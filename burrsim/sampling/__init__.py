"""Drawing and censoring samples."""
