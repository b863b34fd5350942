"""The inner loops of the general search, and of its slot weights."""
