"""The best plan and bound so far, and who works on them when."""
