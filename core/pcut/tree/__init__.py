"""The tree of groups, and how it is cut."""
