"""All that only opens what earlier releases stored."""
