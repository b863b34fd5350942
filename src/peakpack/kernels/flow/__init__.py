"""The inner loops of the flows."""
