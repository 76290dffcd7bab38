"""The columns, genes and words in which a cluster differs from other rows."""
