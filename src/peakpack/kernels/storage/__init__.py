"""Kernels for one store at a time."""
