"""What can go wrong, by what the caller can do about it."""

from typing import Any

from pcut_client.addresses import without_secrets


class PCutError(Exception):
    """`code` is stable, for programs. `detail` names the cause and what to do."""

    def __init__(self, code: str, detail: str) -> None:
        detail = without_secrets(detail)  # It may quote an address that was given as a setting.
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class Refused(PCutError):
    """The service will not take the request as it is: its data, its settings or its key."""

    def __init__(self, code: str, detail: str, status: int = 422) -> None:
        super().__init__(code, detail)
        self.status = status


class Unavailable(PCutError):
    """The service cannot be reached, or was still unable to answer after the retries."""


class _JobError(PCutError):
    job: Any  # a Job, whose own module imports this one


class JobFailed(_JobError):
    """The `job` failed or was canceled. After no_feasible_partition, it has candidates."""


class WaitTimeout(_JobError):
    """The `job` is still going. It can be waited for again, or canceled."""
