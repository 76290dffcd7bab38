"""A person's corrections to an answer: merges, splits, moves, and pairs of rows."""
