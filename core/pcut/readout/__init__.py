"""What a finished job says: labels, confidence, predictions and pictures."""
