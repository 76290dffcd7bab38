"""The procedure as published."""
