"""What a model keeps of a job."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pcut.interface import (
    ABOUT,
    CHANGES,
    CLASSIFIER,
    About,
    Candidate,
    Cluster,
    Preparation,
    cannot_predict,
    side_preparation,
)
from pcut.slots import Values, Written
from pcut_tables.base.source import HEAD
from pcut_tables.columns.encoding import ENCODING
from pcut_tables.job.given_names import cluster_place
from pcut_tables.job.new_rows import DONORS, MOST_DONORS, donor_rows
from pcut_tables.job.planning import MATRIX, matrix_head
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.model import Model
from pcut_tables.models.profile import profile_values

# What a job has learned about turning rows into points is stored under these names. Those that
# have a part `rows/` hold the table itself.
LEARNED = ("scaling", "preparation", "embed/", "batches/")
FOR_READING = ("compensated", "encoding_guessed")  # the notices that say how to read new rows
MOST_DONOR_CELLS, LEAST_DONORS = 500_000, 200


def learned(values: Values) -> Written:
    return {
        name: values[name]
        for name in values
        if name.startswith(LEARNED) and "/rows/" not in name and name != "embed/remarks"
    }


def keep(
    job: TableJob,
    candidate: Candidate,
    names: Mapping[str, str],
    job_id: str | None = None,
    suggested: Sequence[str] = (),
) -> Model:
    """`names` are for some of the clusters, by their labels, and `suggested` for all in order."""
    encoding, values = job.encoding, job.values
    if encoding.embedded_role == "edges":
        raise cannot_predict()
    kept = learned(values) | CLASSIFIER.write(job.result.classifier(candidate))
    if job.result.problem.steering.labels:
        encoding = replace(encoding, classes=job.cluster_labels(candidate))
    kept |= {
        ENCODING: replace(encoding, follows=False, described=[]).to_value(),
        **_for_reading(job),
        **profile_values(job),
    }
    if MATRIX in values:
        kept[MATRIX] = matrix_head(values)
    return Model(kept | ABOUT.write(_about(job, candidate, names, job_id, suggested)))


def _about(
    job: TableJob,
    candidate: Candidate,
    names: Mapping[str, str],
    job_id: str | None,
    suggested: Sequence[str],
) -> About:
    sizes = candidate.cluster_sizes
    labels = job.cluster_labels(candidate)
    numbers = [int(label) for label in labels if not isinstance(label, str)]
    named, next_label = {}, max(numbers, default=len(labels) - 1) + 1
    if job.encoding.follows:
        changes = CHANGES.read(job.values)
        named, next_label = dict(enumerate(one.name for one in changes.present)), changes.next_label
    named |= {cluster_place(job, candidate, label): name or None for label, name in names.items()}
    # A name such as "Like C-1041" is a row's id, which a model does not hold.
    kept = {at: name for at, name in enumerate(suggested) if not name.startswith("Like ")}
    clusters = [
        Cluster(labels[at], named.get(at), size, kept.get(at)) for at, size in enumerate(sizes)
    ]
    return About(job_id, clusters, next_label)


def _for_reading(job: TableJob) -> Written:
    """What `read_new_rows` would otherwise take from the job's table."""
    kept: Written = {}
    if job.has_source:  # Its other notices may quote cells.
        notices = [one for one in job.source.head["notices"] if one["code"] in FOR_READING]
        kept[HEAD] = job.source.head | {"notices": notices}
    of_gaps = side_preparation if job.encoding.embedded_role else Preparation.of
    if len(job.encoding.indicators()) and not of_gaps(job.values).imputation:
        rows = donor_rows(job.values, MOST_DONORS)
        most = int(np.clip(MOST_DONOR_CELLS / rows.shape[1], LEAST_DONORS, MOST_DONORS))
        kept[DONORS] = rows[:: -(-len(rows) // most)]  # All that `Imputation.fit` would take.
    return kept
