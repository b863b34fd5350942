"""The ways to plan, and the one table that lists them."""
