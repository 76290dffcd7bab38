"""The last step of a job that follows a model: its own clusters give way to the model's."""

from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from pcut.discover.favoured import chance_clumps
from pcut.following.changes import CHANGES, FOLLOWED, About, Change, Changes, Label, Status
from pcut.following.succession import Succession, succession
from pcut.following.tables import POOLED, Tables
from pcut.inputs.settled import SettledRows
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Counts, Verdict
from pcut.pipeline.rows import Division
from pcut.prediction.classifier import Classifier
from pcut.preprocessing.preparation import Preparation
from pcut.samples.batches import Batches, corrected
from pcut.slots import Array, Arrays, Tick, Values, Written, compact

FOLLOWED_CLASSIFIER = Arrays("work/follow", Classifier)
CANDIDATE = "followed"
# The rows' batches, if the model corrects for those. They wait here while the rows are embedded.
BATCH_NAMES, BATCH_CODES = Array("work/follow/batch_names"), Array("work/follow/batch_codes")


def batch_values(batches: Batches) -> Written:
    return BATCH_NAMES.write(np.array(batches.names)) | BATCH_CODES.write(batches.codes)


def as_followed(values: Values, embedded: np.ndarray) -> SettledRows:
    """The job was given what its model has learned, under the usual names."""
    batches = None
    if BATCH_NAMES.name in values:
        batches = Batches(BATCH_NAMES.read(values).tolist(), BATCH_CODES.read(values))
    correct = partial(corrected, values, batches=batches)
    return SettledRows(embedded, settled=Preparation.of(values), correct=correct)


def follow(problem: Problem, tick: Tick) -> Written:
    """The tree is not offered, since its other levels would not have the model's numbers."""
    about, found = FOLLOWED.read(problem.values), _succession(problem)
    numbers, labels = np.unique(found.labels, return_inverse=True)
    sizes = problem.count_rows(Division(problem, labels).of_rows(), len(numbers))
    # Clusters that are added take the next numbers, the largest first.
    order = np.lexsort(
        (np.where(numbers < found.n_known, numbers, -sizes), numbers >= found.n_known)
    )
    name, sizes = storage.partition_name(CANDIDATE), sizes[order].tolist()
    attempt = Attempt(CANDIDATE, {"method": "follows"}, name, cut=0.0, boundary=0.0)
    verdict = Verdict([attempt], {name: sizes}, 0.0, CANDIDATE, [], False, keeps_order=True)
    changes = _changes(about, found, dict(zip(numbers[order].tolist(), sizes, strict=True)))
    return {
        **storage.PARTITION.write(compact(np.argsort(order)[labels]), name),
        **storage.VERDICT.write(verdict),
        **storage.COUNTS.write(Counts([])),
        **CHANGES.write(changes),
    }


def _succession(problem: Problem) -> Succession:
    values, points = problem.values, problem.node_points()
    model, tree = FOLLOWED_CLASSIFIER.read(values), storage.TREE.read(values)
    points = points.astype(model.dtype, copy=False)
    lists, (indices, distances) = storage.NODE_VOTERS.read(values), model.search(points)
    tables = Tables(
        old=model.points,
        old_labels=model.labels,
        new=points,
        counts=problem.nodes.counts,
        new_to_new=(lists.indices, lists.distances),
        new_to_old=(indices[:, :POOLED], distances[:, :POOLED]),
        compared=model.compared or None,
    )
    said, own = model.judge(indices, distances), tree.cut(tree.n_clusters)[tree.leaves]
    n_known, tuning = len(FOLLOWED.read(values).clusters), problem.tuning.following
    found = succession(tables, said.labels, said.confidence, said.far, own, n_known, tuning)
    if problem.drawn is not None:  # The two samples favour somewhat different parts of an edge.
        numbers, labels = np.unique(problem.items.of_items(found.labels), return_inverse=True)
        n_present = int(np.sum(numbers < n_known))
        for clump, beside in chance_clumps(problem.geometry, labels, n_present).items():
            found.labels[found.labels == numbers[clump]] = numbers[beside]
            found.split_from.pop(int(numbers[clump]), None)
    return found


def _changes(about: About, found: Succession, sizes: dict[int, int]) -> Changes:
    """`sizes` has the rows of each of `found`'s numbers that has any, in the partition's order."""
    known, added = about.clusters, [at for at in sizes if at >= found.n_known]
    # True and false cannot stand in one column with further numbers.
    labels = {
        at: int(one.label) if added and isinstance(one.label, bool) else one.label
        for at, one in enumerate(known)
    }
    unused = _unused_labels(about.next_label, list(labels.values()))
    labels |= {at: next(unused) for at in added}
    total, previous_total = sum(sizes.values()), sum(one.size for one in known)
    clusters = []
    for at, label in labels.items():
        parts = [part for part, whole in found.split_from.items() if whole == at]
        absorbed = [part for part, whole in found.merged_into.items() if whole == at]
        is_known, size = at < found.n_known, sizes.get(at, 0)
        status: Status = "new" if not is_known else "continued" if size else "gone"
        if absorbed or at in found.merged_into:
            status = "merged"
        elif parts or at in found.split_from:
            status = "split"
        sources = (
            [at, *absorbed] if is_known else [found.split_from[at]] if status == "split" else []
        )
        successors = (
            [found.merged_into.get(at, at), *parts] if is_known and status != "gone" else []
        )
        previous = known[at].size if is_known else 0
        clusters.append(
            Change(
                label=label,
                name=known[at].name if is_known else None,
                status=status,
                size=size,
                share=size / total,
                previous_size=previous,
                previous_share=previous / previous_total,
                share_change=size / total - previous / previous_total,
                sources=[labels[one] for one in sources],
                successors=[labels[one] for one in successors],
            )
        )
    return Changes(clusters, int(float(next(unused))))


def _unused_labels(first: int, taken: list[Label]) -> Iterator[Label]:
    """Numbers, of the same type as the labels that a model's user gave."""
    kind = int if isinstance(taken[0], bool) else type(taken[0])
    return (kind(number) for number in count(first) if kind(number) not in taken)
