"""A job: its plan, its stages, what they store, and the result."""
