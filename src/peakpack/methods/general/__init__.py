"""The search that takes every kind of job, limit and tariff."""
