"""Rows that come from several samples: batch correction, comparing their make-up, and doublets."""
