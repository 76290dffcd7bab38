"""The fitted judge: what it measures, and the networks that weigh those measures."""
