"""Removes what ended jobs have left in their destinations. Every worker does so on the side."""

import logging
import time
from contextlib import suppress

from pcut.errors import InputError
from pcut_store.connection import StoreError
from pcut_store.logs import describe_fault
from pcut_store.outputs import Leftover
from pcut_store.store import Store
from pcut_tables.lake.addresses import Address
from pcut_tables.lake.output import Output

log = logging.getLogger("pcut.worker")
POLL_SECONDS, PAUSE_SECONDS = 0.5, 2
GIVE_UP_SECONDS = 24 * 3600


def keep_cleaning(store: Store, lease_seconds: float) -> None:
    """A worker may write until it hears that its job has ended, or its lease runs out. So each
    destination is cleaned at once, and again until that time has passed."""
    while True:
        with suppress(StoreError):
            while left := store.outputs.claim(PAUSE_SECONDS):
                if left.age_seconds > (lease_seconds if _clean(left) else GIVE_UP_SECONDS):
                    store.outputs.forget(left)
        time.sleep(POLL_SECONDS)


def _clean(left: Leftover) -> bool:
    """Whether there is no need to try again."""
    try:
        address, locations = (left.output[name] for name in ("destination", "locations"))
        output = Output(Address.parse(address), left.job_id, list(map(Address.parse, locations)))
        output.clean(keeps_parts=left.is_whole)
    except InputError as error:
        log.warning("job=%s left files that cannot be removed: %s", left.job_id, error.code)
        return error.code not in ("storage_unavailable", "storage_denied")
    except Exception as error:
        log.error("job=%s %s", left.job_id, describe_fault(error))
    return True
