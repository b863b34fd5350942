"""Charts. One description (`shapes`) is drawn as SVG (`svg`) or by Matplotlib (`canvas`)."""
