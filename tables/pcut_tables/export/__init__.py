"""The user's own table, handed back with its clusters."""
