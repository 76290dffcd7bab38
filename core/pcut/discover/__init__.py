"""The default method: propose, judge, and grow the tree. `method.py` has all of its steps."""
