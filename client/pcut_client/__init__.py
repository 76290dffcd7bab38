"""A client for a PCut service."""

from pcut_client.client import Client
from pcut_client.errors import JobFailed, PCutError, Refused, Unavailable, WaitTimeout
from pcut_client.job import Job, Prediction
from pcut_client.model import Model, ModelFile

__all__ = [
    "Client",
    "Job",
    "JobFailed",
    "Model",
    "ModelFile",
    "PCutError",
    "Prediction",
    "Refused",
    "Unavailable",
    "WaitTimeout",
]
