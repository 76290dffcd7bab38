"""The plot, and the report for a reader who has not seen the data."""
