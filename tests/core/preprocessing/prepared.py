"""Fit a preparation, and see how well its points keep known groups apart."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from sklearn.neighbors import kneighbors_graph

from pcut.options import Options
from pcut.preprocessing.fitting import fit_preparation


def fit(rows, indicators=None, names=None, weights=None, **settings):
    return fit_preparation(rows, Options(**settings), indicators, names, weights)


def notices(preparation):
    return {notice.code: notice.detail for notice in preparation.notices}


def purity(points, truth):
    """In the worst group, the share of its rows' 15 neighbours that are of that group."""
    neighbors = kneighbors_graph(points, 15).indices.reshape(-1, 15)
    same = (truth[neighbors] == truth[:, None]).mean(axis=1)
    return min(same[truth == group].mean() for group in np.unique(truth))


def n_pieces(points):
    return connected_components(kneighbors_graph(points, 15))[0]
