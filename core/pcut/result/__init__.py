"""What is asked of a finished job: levels, evidence, predictions and pictures."""

from pcut.pipeline.selection import Candidate
from pcut.result.result import Result

__all__ = ["Candidate", "Result"]
