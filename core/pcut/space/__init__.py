"""From rows to points: their preparation, equal rows, neighbours and density ranks."""
