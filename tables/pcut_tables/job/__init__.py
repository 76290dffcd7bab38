"""A table's job: its submission and refinement, new rows, and the answer in the user's terms."""
