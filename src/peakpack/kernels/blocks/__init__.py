"""The inner loops of the searches for plain blocks."""
