"""Plans with stores, or with generation that is curtailed."""
