"""Nearest neighbours, density ranks and sampling."""
