"""From a job to a reply."""
