"""The searches for plain blocks: unbroken jobs of constant power."""
