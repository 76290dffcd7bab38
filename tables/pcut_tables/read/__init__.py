"""From the bytes of a request to a table that has a row for each thing to be labelled."""
