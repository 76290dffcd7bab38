"""What an analyst hands over: names for the clusters, rules that find them, and their totals."""
