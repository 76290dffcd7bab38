"""The processes that open uploads and results, so that the API never has to."""
