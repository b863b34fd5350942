"""Options, however they are given."""
