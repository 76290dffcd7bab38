"""The steps of a job's tasks. `schedule.py` puts them in order."""
