"""From bytes, records and frames to a table of cells."""
