"""Exact plans for freely adjustable jobs, by network flows."""
