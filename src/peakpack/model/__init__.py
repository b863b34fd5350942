"""Problems, schedules and results as exact integers. Nothing here knows a solver."""
