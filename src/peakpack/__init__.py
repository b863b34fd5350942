"""Plan movable electrical jobs for the lowest peak, with a proved gap."""
