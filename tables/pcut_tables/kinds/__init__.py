"""Inputs that are no plain rows of features: matrices, texts, graphs and distances."""
