"""What every layer needs: the table and its cells, the settings, the limits and the wording."""
