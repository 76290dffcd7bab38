"""Agglomeration, and the tree that it leaves."""
