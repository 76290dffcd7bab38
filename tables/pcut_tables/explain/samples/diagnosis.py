"""Warnings that a job's clusters may come of how the data were gathered."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import special

from pcut.errors import InputError, Notice, Remedy
from pcut.interface import MOST_BATCHES, Batches, known_batches
from pcut_tables.base.wording import listed, percent, quote
from pcut_tables.columns.roles import words_of
from pcut_tables.columns.samples import LEAST_ROWS, groups_of
from pcut_tables.explain.samples.cell_states import state_clusters
from pcut_tables.job.doublets import doublet_clusters, has_cells
from pcut_tables.job.table_job import TableJob

SOURCE = re.compile(
    r"(?:(?:orig|seq|sequencing|study|source|lab) )?"
    r"(?:sample|batch|run|site|replicate|rep|donor|patient|subject|individual|mouse|plate|lane|chip"
    r"|library|pool|ident|experiment|study|dataset|tech|technology|platform|protocol|assay|file|lab"
    r"|instrument|machine|scanner|operator|center|centre|hospital|clinic|shop|store|branch|week|wave"
    r"|cohort|lot)(?: ?(?:id|name|no|number|code|\d))?(?: in file)?"
)
MOST_ROWS, MOST_COLUMNS = 50_000, 10
# Clusters follow a column if they tell this share of what could be told of it, or this many nats.
FOLLOWED_SHARE, FOLLOWED_NATS = 0.25, 0.4
ALONE = 0.95  # of a cluster's rows, from one batch
CLUSTER_CELLS, MOST_CELLS = 150, 4000


def diagnose(job: TableJob) -> list[Notice]:
    """Of the job's own answer, if it is one of clusters."""
    try:
        candidate = job.result.select()
    except InputError:
        return []
    if not job.has_source or job.encoding.classes or len(candidate.cluster_sizes) < 2:
        return []
    if job.result.problem.steering.labels:  # Its clusters are the user's own choice.
        return []
    sources = [name for name in job.source.names if SOURCE.fullmatch(" ".join(words_of(name)))]
    if not (sources or known_batches(job.values) or has_cells(job)):
        return []
    labels = job.result.labels(candidate)
    notices = _of_batches(job, labels, sources[:MOST_COLUMNS])
    if has_cells(job):
        room = max(min(CLUSTER_CELLS, MOST_CELLS // (int(labels.max()) + 1)), 20)
        members = (np.flatnonzero(labels == label) for label in range(labels.max() + 1))
        drawn = [np.random.default_rng(0).permutation(rows)[:room] for rows in members]
        points = np.split(
            job.result.points(np.concatenate(drawn)), np.cumsum([*map(len, drawn)])[:-1]
        )
        centers = np.array([some.mean(axis=0) for some in points])
        doublets, found = doublet_clusters(job, labels, drawn)
        notices += found + state_clusters(job, drawn, centers, doublets)
    return notices


def _of_batches(job: TableJob, labels: np.ndarray, names: list[str]) -> list[Notice]:
    known = known_batches(job.values)
    own = known.column if known else None
    rows = np.sort(np.random.default_rng(0).permutation(len(labels))[:MOST_ROWS])
    tables = {}
    wanted = [*names, *filter(None, [own])]
    for name, cells in job.source.cells(rows, wanted).items() if wanted else []:
        most = MOST_BATCHES if name == own else min(MOST_BATCHES, len(rows) // LEAST_ROWS)
        if not pa.types.is_nested(cells.type) and 1 < len(pc.unique(cells)) <= most:
            tables[name] = _crossed(labels[rows], groups_of(cells, name))
    notices = _alone(own, tables.pop(own)) if own and own in tables else []
    strengths = {name: _followed(table) for name, table in tables.items()}
    if max(strengths.values(), default=0) >= 1:
        name = max(strengths, key=lambda one: strengths[one])
        summary = (
            f"The clusters follow column {quote(name)}. That may be the finding, or a batch effect "
            "that brings back each group once for each batch."
        )
        advice = f"If it is of no interest, set batch_column={name}."
        remedy = Remedy("Correct for it", {"batch_column": name})
        notices.append(Notice.warning("possible_batch_column", summary, advice, remedy))
    return notices


def _crossed(labels: np.ndarray, groups: Batches) -> np.ndarray:
    """(clusters, values)"""
    table = np.zeros((labels.max() + 1, len(groups.names)))
    np.add.at(table, (labels, groups.codes), 1)
    return table


def _followed(table: np.ndarray) -> float:
    """Mutual information beyond chance, as a multiple of what earns a warning."""
    shares = table / table.sum()
    both, *each = (special.entr(one).sum() for one in (shares, shares.sum(0), shares.sum(1)))
    chance = (table.shape[0] - 1) * (table.shape[1] - 1) / table.sum()  # twice its mean
    return float((sum(each) - both - chance) / min(FOLLOWED_SHARE * each[0], FOLLOWED_NATS))


def _alone(name: str, table: np.ndarray) -> list[Notice]:
    sizes, batches = table.sum(axis=1), table.argmax(axis=1)
    is_alone = (table.max(axis=1) >= ALONE * sizes) & (sizes >= LEAST_ROWS)
    is_alone &= table.sum(axis=0)[batches] < 0.8 * table.sum()
    if not is_alone.any():
        return []
    detail = (
        f"Cluster {listed(list(map(str, np.flatnonzero(is_alone))))} "
        f"({percent(sizes[is_alone].sum() / sizes.sum())} of the rows) came from one value of "
        f"{quote(name)} each, even after the correction. The other batches may lack such rows, or "
        "differ too much to be matched."
    )
    return [Notice("in_one_batch", detail)]
