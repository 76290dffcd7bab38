"""The kinds of input, and how each becomes points."""
