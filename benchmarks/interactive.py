"""A correction's time and a search's, beside the first job's: python -m benchmarks.interactive DATA

All are timed over HTTP, with two warm workers. The 100,000 texts are the banking questions, each
joined to the start of another.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.discovery_sets import rare_groups
from benchmarks.speed_work import banking_texts, named
from pcut_client import Client, Job
from tests.support import RunningService


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def corrected(job: Job, **body: Any) -> None:
    job.refine(**body).wait().labels()


def corrections(client: Client, name: str, table: pa.Table) -> None:
    job, first = timed(lambda: client.cluster(table))
    job.clusters()  # As the page does, before anything can be corrected.
    pairs, asking = timed(lambda: [one["rows"] for one in job.questions(5)])
    bodies: dict[str, dict[str, Any]] = {
        "merge": {"merge": [[0, 1]]},
        "split": {"split": {0: 2}},
        "move": {"move": {0: "New"}},
        "answers": {"together": pairs[:2], "apart": pairs[2:]},
    }
    shares = {
        kind: round(median(timed(partial(corrected, job, **body))[1] for _ in range(3)) / first, 3)
        for kind, body in bodies.items()
    }
    print(
        f"{name}: {first:.1f} s, then", shares | {"questions": round(asking / first, 3)}, flush=True
    )


def main(data: Path) -> None:
    texts = next(banking_texts(data)).labelled.table
    with tempfile.TemporaryDirectory() as folder, RunningService(folder) as service:
        client = Client(service.url)
        client.cluster(texts[:1500]).clusters()  # Loads the sentence model.
        corrections(client, "10,000 × 14", rare_groups().table.take(np.arange(0, 10**6, 100)))
        corrections(client, "USPS", next(named(["images_usps"], data)).labelled.table)
        corrections(client, "10,003 texts", texts)
        some, random = texts[0].to_pylist(), np.random.default_rng(0)
        many = [
            f"{some[one]} {' '.join(some[other].split()[:3])}"
            for one, other in random.integers(len(some), size=(100_000, 2))
        ]
        job, first = timed(lambda: client.cluster({"text": many}))
        for query in ("close account", "lost my card", "exchange rate"):
            seconds = timed(partial(service.get, job.info, "rows", search=query))[1]
            print(
                f"100,000 texts: {first:.0f} s. Search for {query!r}: {seconds:.1f} s", flush=True
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
