"""What every method starts from: a job's distinct points, their graph and their coordinates."""
