"""What is not yet points (sparse rows, texts, distances), made into points by the workers."""
