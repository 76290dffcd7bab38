"""A new table set against a model of an earlier one: what is new in it, and what has changed."""
