"""The formats that state their own structure, and what all readers share."""
