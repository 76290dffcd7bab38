"""Many files as one table, and what can be said of a job's samples."""
