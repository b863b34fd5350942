"""A table of cells, and what a cell can hold: numbers, units, dates and times."""
