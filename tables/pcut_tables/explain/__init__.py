"""What the clusters are: their descriptions, names, rules and samples."""
