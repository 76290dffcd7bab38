"""How real a cluster is, by tests in which the judge has no part."""
