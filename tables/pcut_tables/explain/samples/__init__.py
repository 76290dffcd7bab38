"""How the clusters are shared among samples, and whether they come of how data were gathered."""
