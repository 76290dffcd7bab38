"""From a table's cells to features: what each column is for, and how it is read."""
