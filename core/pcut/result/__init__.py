"""What is asked of a finished job: levels, evidence, predictions and pictures."""
