"""Tables whose rows are not what is labelled: edges, distances, transactions, or columns."""
