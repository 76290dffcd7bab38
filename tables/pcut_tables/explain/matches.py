"""Which of the user's own topics or types each cluster fits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pcut.errors import InputError
from pcut_tables.explain.describe import MOST_MARKED_ROWS, Description
from pcut_tables.explain.differences.markers import per_total
from pcut_tables.explain.meanings import cluster_meanings, meanings, row_meanings
from pcut_tables.explain.names.cytometry import gate_of
from pcut_tables.explain.names.phrases import short
from pcut_tables.explain.search import held_shares
from pcut_tables.job.given_names import checked_name
from pcut_tables.job.planning import stored_matrix

MOST_TERMS, LONGEST_TERM = 1000, 500
MOST_SEARCHED = 100  # Each such term reads the whole table.
LEAST_COSINE, LEAST_SCORE, OF_BEST = 0.45, 0.4, 0.8
FULL_SHARE = 0.3  # A marker gene is often read in no more of its type's cells.
# For a term: each cluster's share of rows that have it, and from 0 to 1 how well it fits.
Fit = tuple[np.ndarray, np.ndarray]


def matches(about: Description, vocabulary: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    named = {
        checked_name(name): [one.strip() for one in some if one.strip()] or [name]
        for name, some in vocabulary.items()
    }
    terms = list(dict.fromkeys(term for some in named.values() for term in some))
    if not 0 < len(terms) <= MOST_TERMS or max(map(len, terms)) > LONGEST_TERM or "" in named:
        detail = (
            f'Send 1 to {MOST_TERMS:,} short terms under their names, as in {{"T cell": ["CD3D"]}}.'
        )
        raise InputError("invalid_matches", detail)
    is_text = bool(about.job.encoding.text_columns)
    fits = _by_meaning(about, terms) if is_text else _by_values(about, terms)
    # Phrases are ways to say one thing, and markers are all expected.
    pool, least = (np.max, LEAST_COSINE) if is_text else (np.mean, LEAST_SCORE)
    none, names = [np.zeros(len(about.members))], list(named)
    scores = np.array(
        [
            pool([fits[one][1] for one in some if one in fits] or none, axis=0)
            for some in named.values()
        ]
    )
    # A topic that fits another cluster far better is only near to this one.
    is_able = scores >= np.maximum(least, is_text * OF_BEST * scores.max(axis=1, keepdims=True))
    clusters = [
        {
            "label": label,
            "match": names[(own * is_able[:, at]).argmax()] if is_able[:, at].any() else None,
            "score": round(float((own * is_able[:, at]).max() or own.max()), 3),
            "terms": [
                {
                    "name": name,
                    "term": term,
                    "share": round(float(share[at]), 3),
                    "score": round(float(fit[at]), 3),
                }
                for name, some in named.items()
                for term in some
                if term in fits
                for share, fit in [fits[term]]
            ],
        }
        for at, (label, own) in enumerate(
            zip(about.job.cluster_labels(about.candidate), scores.T, strict=True)
        )
    ]
    unknown = [term for term in terms if term not in fits]
    return {"clusters": clusters, "unknown_terms": unknown}


def _means(about: Description, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    labels, count = about.labels[rows], len(about.members)
    return np.asarray(
        np.bincount(labels, values, count) / np.maximum(np.bincount(labels, None, count), 1)
    )


def _by_meaning(about: Description, terms: list[str]) -> dict[str, Fit]:
    """A row has a term if it lies as near to it as a cluster must."""
    vectors, rows = meanings(about.job, terms), about.sample(MOST_MARKED_ROWS)[0]
    fits = cluster_meanings(about.job, about.members, vectors.shape[1]) @ vectors.T
    alike = row_meanings(about.job, rows, vectors.shape[1]) @ vectors.T
    return {
        term: (_means(about, rows, alike[:, at] >= LEAST_COSINE), fits[:, at].clip(0, 1))
        for at, term in enumerate(terms)
    }


def _by_values(about: Description, terms: list[str]) -> dict[str, Fit]:
    """A term is a gene, a numeric column that is high, or else what a cell holds."""
    job, rows, found = about.job, about.sample(MOST_MARKED_ROWS)[0], {}
    matrix = stored_matrix(job.values, rows)
    genes = {name.casefold(): at for at, name in enumerate(matrix.names or [])} if matrix else {}
    counts = per_total(matrix.rows).tocsc() if matrix else None
    numbers = [one for one in about.features if one.role == "numeric"]
    columns = {key.casefold(): one for one in numbers for key in (short(one.name), one.name)}
    n_searched = MOST_SEARCHED if matrix else 0  # A gene that is absent is not looked for in notes.
    for term in terms:
        key = term.casefold()
        name, is_low = (
            (key, False) if key in genes or key in columns else (key.rstrip("+-−"), key[-1] in "-−")
        )
        if counts is not None and name in genes:
            values = counts[:, [genes[name]]].toarray()[:, 0]
            means, share = _means(about, rows, values.clip(0)), _means(about, rows, values > 0)
            fit = (means - means.min()) / (means.max() or 1) * min(1, share.max() / FULL_SHARE)
        elif name in columns:
            values = job.read_features(rows, [columns[name]])[:, 0]
            fit = share = _means(about, rows, values > _gate(values, about.labels[rows]))
        elif (n_searched := n_searched + 1) <= MOST_SEARCHED and (
            held := held_shares(job, term, job.source.names) >= 1
        ).any():
            fit = share = _means(about, rows, held[rows])
            is_low = False
        else:
            continue
        found[term] = share, 1 - fit if is_low else fit
    return found


def _gate(values: np.ndarray, labels: np.ndarray) -> float:
    is_known, shares = ~np.isnan(values), np.linspace(0.02, 0.98, 40)
    each = [
        np.quantile(values[is_known & (labels == at)], shares) for at in np.unique(labels[is_known])
    ]
    return gate_of(np.concatenate(each)) if each else np.inf
