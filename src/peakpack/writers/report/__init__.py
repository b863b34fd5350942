"""Reports in HTML: one file each, with no script and nothing to load."""
