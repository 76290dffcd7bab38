"""Short rules that find each cluster, in words and in SQL."""
