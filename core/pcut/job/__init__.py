"""A job's plan, its stages, and the values that they hand on."""
