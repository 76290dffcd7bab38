import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pcut_client import Client
from pcut_client.cells import as_h5ad

TRUTH = np.repeat([0, 1], [90, 40])


def cells(as_matrix):
    """As pandas makes their tables, with strings of its own type."""
    rates = np.where(np.arange(60) // 30 == TRUTH[:, None], 6, 0.3)
    counts = as_matrix(np.random.default_rng(0).poisson(rates).astype(np.float32))
    names = [f"cell{at}" for at in range(130)]
    obs = {
        "donor": ["a", "b"] * 65,
        "note": ["x", None] * 65,
        "kind": pd.Categorical(["u", "v"] * 65),
    }
    obs["day"] = pd.date_range("2026-01-01", periods=130)
    made = anndata.AnnData(counts, pd.DataFrame(obs, names), layers={"counts": counts.copy()})
    made.var_names = [f"gene{at}" for at in range(60)]
    made.obsm["about"] = made.obs[["donor"]]
    made.uns["steps"] = {"genes": made.var_names[:2].array, "table": made.var.head(2)}
    made.raw = made
    return made


@pytest.mark.parametrize("as_matrix", [sparse.csr_matrix, np.asarray])
@pytest.mark.parametrize("is_backed", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("is_view", [False, True])
def test_an_anndata_is_clustered_and_left_as_it_was(
    service, tmp_path, as_matrix, is_backed, is_view
):
    data, rows = cells(as_matrix), slice(10 * is_view, None)
    if is_backed:
        (tmp_path / "cells.h5ad").write_bytes(as_h5ad(data))
        data = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    data = data[rows] if is_view else data
    obs, filename, settings = data.obs.copy(), data.filename, repr(anndata.settings)
    with Client(service.url) as client:
        job = client.cluster(data, n_clusters=2)
        assert job.labels().tolist() == job.predict(data).labels.tolist() == TRUTH[rows].tolist()
        (tmp_path / "back.h5ad").write_bytes(job.table("h5ad"))
    back = anndata.read_h5ad(tmp_path / "back.h5ad")
    assert back.obs_names.tolist() == data.obs_names.tolist()
    assert back.obs["cluster"].astype(int).tolist() == TRUTH[rows].tolist()
    assert back.obs["note"].isna().tolist() == obs["note"].isna().tolist()
    assert back.raw.shape == back.layers["counts"].shape == data.shape
    pd.testing.assert_frame_equal(pd.DataFrame(data.obs), pd.DataFrame(obs))
    assert (data.is_view, data.filename, repr(anndata.settings)) == (is_view, filename, settings)
