"""Communities in a graph that the user gives."""
