"""The methods, on arrays."""
