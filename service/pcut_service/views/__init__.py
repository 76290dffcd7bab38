"""From a job to a reply, and the shapes of replies."""
