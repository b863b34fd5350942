"""Decisions for a running site, from what it has seen so far."""
