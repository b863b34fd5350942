"""From a table of cells to a base load, a cap or prices over time."""
