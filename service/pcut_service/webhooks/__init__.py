"""Posting a job to its webhook when it ends, as Standard Webhooks describes."""
