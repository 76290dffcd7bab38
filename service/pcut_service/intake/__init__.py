"""From an upload to an accepted job."""
