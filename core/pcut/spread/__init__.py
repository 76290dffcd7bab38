"""Spread a few given labels to all nodes."""
