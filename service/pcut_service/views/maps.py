"""The maps of the jobs that were looked at last. One takes seconds, so only a request makes it."""

import threading
from collections import OrderedDict

import numpy as np

from pcut.pipeline.mapping import map_nodes
from pcut.pipeline.problem import Problem

MOST_KEPT = 32


class Maps:
    """A job's map is always the same, so API processes need not share theirs."""

    def __init__(self) -> None:
        self._kept: OrderedDict[str, tuple[threading.Lock, list[np.ndarray]]] = OrderedDict()
        self._lock = threading.Lock()

    def of(self, job_id: str, problem: Problem) -> np.ndarray:
        with self._lock:
            making, made = self._kept.setdefault(job_id, (threading.Lock(), []))
            self._kept.move_to_end(job_id)
            if len(self._kept) > MOST_KEPT:
                self._kept.popitem(last=False)
        with making:  # Requests that come together wait for one map.
            if not made:
                made.append(map_nodes(problem))
        return made[0]
