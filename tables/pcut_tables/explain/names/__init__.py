"""A few words for each cluster."""
