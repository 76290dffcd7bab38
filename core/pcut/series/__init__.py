"""Rows that are series: values in the order of time, of steps or of wavelengths."""
