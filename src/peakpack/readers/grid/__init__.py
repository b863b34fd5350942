"""From jobs and series in real units to whole slots and watts."""
