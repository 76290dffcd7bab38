"""From a job's labels back to the user's terms."""
