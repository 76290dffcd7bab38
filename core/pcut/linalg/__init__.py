"""Eigenvectors, components, k-means and mixtures."""
