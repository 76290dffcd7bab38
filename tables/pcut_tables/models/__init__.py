"""A result that is kept: its file, its predictions, and the tables that follow it."""
