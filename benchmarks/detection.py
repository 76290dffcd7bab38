"""Which rare groups can be found: python -m benchmarks.detection

A rare Gaussian group lies beside the larger of two others, in a random direction among 20 columns.
It counts as found if some cluster has an F1 of 0.5 for it. The peers need the `benchmarks` extra.
Whatever is not run keeps its result.
"""

import argparse
import json
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import discovery_peers as peers
from benchmarks.discovery_sets import FOUND_F1
from pcut import PCut

ROOT = Path(__file__).resolve().parent.parent
RESULTS, CHART = ROOT / "benchmarks/results/detection.json", ROOT / "docs/images/detection.png"
LARGE, N_COLUMNS, N_DRAWS = (2000, 1000), 20, 3
SIZES, SEPARATIONS = (10, 20, 40, 100), (3, 4, 5, 6, 8)
TITLES = {
    "pcut": "PCut",
    "leiden": "Leiden",
    "phenograph": "PhenoGraph",
    "umap_hdbscan": "UMAP with HDBSCAN",
    "gmm_bic": "Gaussian mixture, K by BIC",
    "kmeans_silhouette": "k-means, K by silhouette",
}


def draw(size: int, separation: float, seed: int) -> np.ndarray:
    """The rare rows come last."""
    random = np.random.default_rng([size, seed])
    rows = random.normal(size=(sum(LARGE) + size, N_COLUMNS))
    directions = np.linalg.qr(random.normal(size=(N_COLUMNS, 2)))[0].T
    rows[: LARGE[1]] += 10 * directions[0]
    rows[-size:] += separation * directions[1]
    return rows.astype(np.float32)


def measure(runner: str) -> dict[str, list]:
    """The draws found for each size and separation, and every table's number of clusters."""
    found, counts = np.zeros((len(SIZES), len(SEPARATIONS)), int), []
    cells = product(enumerate(SIZES), enumerate(SEPARATIONS), range(N_DRAWS))
    for (row, size), (column, separation), seed in cells:
        rows = draw(size, separation, seed)
        labels = PCut().fit_predict(rows) if runner == "pcut" else peers.timed(runner, rows)[0]
        labels = np.unique(labels, return_inverse=True)[1]
        shared = np.bincount(labels[-size:], minlength=labels.max() + 1)
        found[row, column] += (2 * shared / (np.bincount(labels) + size)).max() >= FOUND_F1
        counts.append(int(labels.max()) + 1)
    return {"found": found.tolist(), "n_clusters": counts}


def plot(results: dict[str, dict[str, list]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.6), layout="constrained")
    for axes, runner in zip(figure.subplots(2, 3).flat, results, strict=False):
        found, counts = np.array(results[runner]["found"]), results[runner]["n_clusters"]
        axes.imshow(found, cmap="Blues", vmin=0, vmax=N_DRAWS, origin="lower", aspect="auto")
        for (row, column), count in np.ndenumerate(found):
            color = "white" if 2 * count > N_DRAWS else "black"
            axes.text(column, row, count, color=color, ha="center", va="center")
        axes.set_title(f"{TITLES[runner]}\n{np.mean(counts):.1f} clusters on average", fontsize=10)
        axes.set_xticks(range(len(SEPARATIONS)), map(str, SEPARATIONS))
        axes.set_yticks(range(len(SIZES)), map(str, SIZES))
    figure.suptitle(
        f"Draws of {N_DRAWS} in which the rare group is found. The tables hold 3 groups"
    )
    figure.supxlabel("Distance from the large group's centre, in standard deviations")
    figure.supylabel(f"Rows of the rare group, beside {sum(LARGE):,}")
    figure.savefig(CHART, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runners", nargs="*", default=list(TITLES), choices=list(TITLES))
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for runner in parser.parse_args().runners:
        results[runner] = measure(runner)
        print(f"{runner:18} {results[runner]['found']}", flush=True)
        RESULTS.write_text(json.dumps(results) + "\n")
    plot({runner: results[runner] for runner in TITLES if runner in results})


if __name__ == "__main__":
    main()
