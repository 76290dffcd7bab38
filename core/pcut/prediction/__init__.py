"""Label new points by their nearest nodes, and say how sure that is."""
