"""The kinds of input that are frozen, beside the plain tables of freeze.py."""

import io
import tempfile
import zipfile
from pathlib import Path

import anndata
import flowio
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist

from tests.support.tables import blobs, cell_counts, planted_edges, purchases, shops, topics

RANDOM = np.random.default_rng(0)
ROWS, GROUPS = blobs((90, 30), n_features=3)
ROWS = ROWS.round(2)
X, Y, Z = ROWS.T
COUNTS, CELL_TYPES = cell_counts((45, 15), n_genes=120)
MORE_COUNTS, MORE_TYPES = cell_counts((80, 30), n_genes=105)
TEXTS, TOPICS = topics((24, 12))
EDGES, COMMUNITIES = planted_edges((60, 25))
ADJACENCY = sparse.csr_array((np.ones(len(EDGES)), EDGES.T), (len(COMMUNITIES),) * 2)
FEW_ROWS, FEW_GROUPS = blobs((40, 15))
DISTANCES = cdist(FEW_ROWS, FEW_ROWS).round(2)


def amounts(n_rows, n_columns, share_spent):
    spent = RANDOM.random((n_rows, n_columns)) < share_spent
    return pd.DataFrame(spent * np.exp(RANDOM.normal(3, 1.5, spent.shape)).round(2)).add_prefix("a")


def towns():
    groups = np.arange(900) % 3
    codes = RANDOM.integers(0, 70, (3, len(groups))) + 70 * groups
    return pd.DataFrame(codes.T, columns=["town", "firm", "school"]).map("w{}".format)


# A table for each kind of preparation step and of column, with its settings.
PLAIN = pd.DataFrame({"x": X, "y": Y, "z": Z})
SOME = np.arange(len(X)) % 2
ANSWERS = np.array(["never", "rarely", "sometimes", "often", "always"])
TABLES = {
    "MissingCodes": (PLAIN.assign(x=np.where(np.arange(len(X)) % 12, X, -999)), {}),
    "Seam": ((9 * PLAIN).assign(heading=(RANDOM.normal(0, 12, len(X)) % 360).round(1)), {}),
    "Globe": (pd.DataFrame({"latitude": 40 + X, "longitude": Y}), {}),
    "Counts": (pd.DataFrame(COUNTS[:, 10:30].toarray()).add_prefix("c"), {"transform": "counts"}),
    "Logarithm": (np.exp(PLAIN).round(3), {"transform": "log"}),
    "Arcsinh": (amounts(120, 4, 1), {}),
    "Arcsinh_with_spread_zeros": (amounts(300, 3, 0.42), {}),
    "Noise": (PLAIN.assign(flag=RANDOM.integers(0, 2, len(X)), score=(Y / 3).round()), {}),
    "EmptyRows": (PLAIN.mul(np.arange(len(X)) % 40 > 0, axis=0), {"metric": "cosine"}),
    "absence": (pd.concat([PLAIN[["x"]], amounts(120, 3, 1)[GROUPS == 0]], axis=1), {}),
    "Correspondence": (towns(), {}),
    "lists": (PLAIN.assign(bought=np.array(["tea;milk", "tea", "ale;rum"])[SOME + GROUPS]), {}),
    "robust": (PLAIN, {"scale": "robust"}),
    "columns": (
        pd.DataFrame(
            {
                "id": [f"c{row:03}" for row in range(len(X))],
                "gaps": np.where(np.arange(len(X)) % 9, X, np.nan),
                "price": [f"${1000 * (y + 5):,.2f}" for y in Y],
                "plan": np.array(["basic", "Pro", "pro"])[GROUPS * RANDOM.integers(1, 3, len(X))],
                "answer": ANSWERS[(Z / 2 + 1).clip(0, 4).astype(int)],
                "member": np.where(X > 1, "yes", "no"),
                "day": pd.date_range("2024-01-01", periods=len(X)).astype(str),
            }
        ),
        {},
    ),
}


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def npz(matrix):
    return written(lambda file: sparse.save_npz(file, matrix))


def npy(array):
    return written(lambda file: np.save(file, array))


def h5ad(n_cells):
    with tempfile.TemporaryDirectory() as folder, pd.option_context("future.infer_string", False):
        obs = pd.DataFrame(index=[f"AAC{at}-1" for at in range(n_cells)])
        var = pd.DataFrame(index=[f"GENE{at}" for at in range(COUNTS.shape[1])])
        cells = anndata.AnnData(COUNTS[:n_cells], obs, var, obsm={"X_pca": ROWS[:n_cells]})
        cells.write_h5ad(path := Path(folder, "cells.h5ad"), compression="gzip")
        return path.read_bytes()


def fcs(n_events, markers=("CD3", "CD4", "CD8")):
    levels = np.exp(np.c_[ROWS, ROWS[::-1]] / 2 + 3).round()[:, : len(markers)]
    events = np.c_[np.arange(len(X)), levels][:n_events].ravel().tolist()
    detectors, markers = ["Time", *(f"FL{at + 1}-A" for at in range(len(markers)))], ["", *markers]
    spillover = {"spillover": "2,FL1-A,FL2-A,1,0.1,0.05,1"}
    return written(lambda file: flowio.create_fcs(file, events, detectors, markers, spillover))


def zipped(files):
    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return written(write)


def csv(frame):
    """With some of its rows, to be labelled as new ones."""
    return frame.to_csv(index=False), frame[:13].to_csv(index=False)


SPARSE = npz(COUNTS), npz(COUNTS[:8])
CELLS = h5ad(len(CELL_TYPES)), h5ad(8)
BY_TEXT = csv(pd.DataFrame({"text": TEXTS})), {"text_columns": "text"}
BESIDE = pd.DataFrame({"text": TEXTS, "price": (RANDOM.normal(9 * TOPICS)).round(1)})
BY_BOTH = csv(BESIDE), {"text_columns": "text", "columns": "price"}
BY_DISTANCE = (npy(DISTANCES), npy(DISTANCES[:8])), {"metric": "precomputed"}
GRAPH = (npz(ADJACENCY), None), {"input": "edges"}
NAMED_EDGES = pd.DataFrame(EDGES, columns=["source", "target"]).map("n{}".format)
NODE_CLASSES = np.where(EDGES[:, 0] % 5, "", np.array(["red", "blue"])[COMMUNITIES[EDGES[:, 0]]])
WEIGHTED = csv(PLAIN.assign(n=1 + np.arange(len(X)) % 3)), {"weight_column": "n"}

SIGNED = pd.DataFrame({"text": [f"<p>{text}. Sent from my phone.</p>" for text in TEXTS]})
WORTE = ["Der Apfel und die Birne sind nicht", "Der Zug und die Bahn ist nicht"]
GERMAN = [f"{WORTE[topic]} {text.split()[1]}" for text, topic in zip(TEXTS, TOPICS, strict=True)]
SHOPS = shops()[0]
IN_BATCHES = csv(PLAIN.assign(y=Y + 30 * SOME, run=np.array(["a", "b"])[SOME]))
BOUGHT, BUYERS = purchases(each=6)
GROUPED = (BOUGHT.to_csv(index=False),) * 2, {"group_by": "customer_id"}
TURNED = PLAIN[:40].rename(index="s{}".format).T.to_csv(index_label="gene")


def given(case, **settings):
    return case[0], case[1] | settings


ENDED = {f"step_{name}": (csv(frame), settings) for name, (frame, settings) in TABLES.items()} | {
    "weighted": WEIGHTED,
    "sampled_k_unknown": (csv(PLAIN), {"sample_size": 100}),
    "sparse": (SPARSE, {}),
    "sparse_as_it_stands": (SPARSE, {"transform": "none", "n_clusters": 2}),
    "cells": (CELLS, {}),
    "cells_by_obsm": (CELLS, {"obsm": "X_pca"}),
    "cytometry": ((fcs(len(X)), fcs(8)), {}),
    "cytometry_unnamed": (tuple(fcs(n, ("CD3", "CD4", "CD8", "")) for n in (len(X), 8)), {}),
    "files": ((zipped(SHOPS), SHOPS["shop0.csv"]), {}),
    "files_corrected": ((zipped(SHOPS), SHOPS["shop1.csv"]), {"batch_column": "run"}),
    "batches": (IN_BATCHES, {"batch_column": "run"}),
    "grouped": GROUPED,
    "transposed": ((TURNED, TURNED), {"transpose": "true"}),
    "texts_signed": (csv(SIGNED), {}),
    "texts_by_ngrams": (csv(pd.DataFrame({"text": GERMAN})), {"text_columns": "text"}),
    "texts_by_words": BY_TEXT,
    "texts_and_columns": BY_BOTH,
    "distances": BY_DISTANCE,
    "edges": ((csv(NAMED_EDGES)[0], None), {"input": "edges"}),
    "edges_k_given": given(GRAPH, n_clusters=2),
    "edges_labelled": (
        (csv(NAMED_EDGES.assign(kind=NODE_CLASSES))[0], None),
        {"input": "edges", "label_column": "kind"},
    ),
}
ENDED_BY_MODEL = {"texts_by_model": BY_TEXT}
# The ended job that each refines, and how.
REFINED = {
    "refined_cluster": ("k_unknown", {"cluster": 0, "settings": {"n_clusters": 2}}),
    "refined_labels": ("step_columns", {"labels": {"0": "a", "1": "b", "2": "a"}}),
}
# The ended job whose model each follows, and its table.
FOLLOWING = {
    "following": ("step_robust", csv(pd.concat([PLAIN, PLAIN[:30] - 25]))),
    "following_texts": ("texts_signed", csv(SIGNED[::-1])),
}
SAMPLED = csv(PLAIN), {"sample_size": 100}
# Each with the last task that is run, as (stage, its number), and with the true groups.
UNFINISHED = {
    "prepared": (csv(PLAIN), {}, ("prepare", 0), GROUPS),
    "scouted": (*SAMPLED, ("prepare", 0), GROUPS),
    "swept": (*SAMPLED, ("sweep", 1), GROUPS),
    "swept_k_given": (*given(SAMPLED, n_clusters=2), ("sweep", 2), GROUPS),
    "queued_weighted": (*WEIGHTED, None, GROUPS),
    "queued_codes": (csv(TABLES["MissingCodes"][0]), {"n_clusters": 2}, None, GROUPS),
    "queued_batches": (IN_BATCHES, {"batch_column": "run"}, None, GROUPS),
    "batches_fitted": (IN_BATCHES, {"batch_column": "run"}, ("correct", 0), GROUPS),
    "queued_grouped": (*given(GROUPED, n_clusters=2), None, BUYERS),
    "queued_following": (csv(PLAIN), {"follows": "step_robust"}, None, GROUPS),
    "queued_sparse": (SPARSE, {}, None, CELL_TYPES),
    "sparse_fitted": (SPARSE, {"n_clusters": 2}, ("embed", 0), CELL_TYPES),
    "sparse_swept": ((npz(MORE_COUNTS), None), {"sample_size": 100}, ("sweep", 0), MORE_TYPES),
    "queued_cells": (CELLS, {"n_clusters": 2}, None, CELL_TYPES),
    "queued_texts": (*given(BY_TEXT, n_clusters=2), None, TOPICS),
    "texts_fitted": (*given(BY_TEXT, n_clusters=2), ("embed", 0), TOPICS),
    "texts_embedded": (*given(BY_BOTH, n_clusters=2), ("prepare", 0), TOPICS),
    "queued_distances": (*given(BY_DISTANCE, n_clusters=2), None, FEW_GROUPS),
    "distances_planned": (*given(BY_DISTANCE, n_clusters=2), ("embed", 0), FEW_GROUPS),
    "queued_edges": (*GRAPH, None, COMMUNITIES),
    "edges_ranked": (*given(GRAPH, n_clusters=2), ("prepare", 0), COMMUNITIES),
}
# An estimator's parameters, what it is fitted on, and new rows.
FITS = {
    "sparse": ({}, COUNTS, COUNTS[:8]),
    "texts": ({}, TEXTS, TEXTS[:8]),
    "distances": ({"metric": "precomputed"}, DISTANCES, DISTANCES[:8]),
    "edges": ({"input": "edges"}, ADJACENCY, None),
} | {
    f"step_{name}": (TABLES[name][1], TABLES[name][0].to_numpy(), TABLES[name][0][:13].to_numpy())
    for name in ("MissingCodes", "Arcsinh", "Noise")
}
