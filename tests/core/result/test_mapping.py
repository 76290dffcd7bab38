from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.manifold import trustworthiness
from sklearn.neighbors import NearestNeighbors

from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.result.layout import lay_out_map
from pcut.run import run_plan
from tests.support import blobs


def mapped(rows, limit, **options):
    result = run_plan(make_plan(rows, Options(neighbors=[10], lambdas=[1], **options)))
    return lay_out_map(result, limit)


def test_a_map_keeps_neighbours_that_a_projection_loses():
    rows = load_digits().data[:600]
    flat = trustworthiness(rows, PCA(2).fit_transform(rows))
    assert flat < 0.9 and trustworthiness(rows, mapped(rows, 600, n_clusters=2).positions) > 0.98


def test_a_rare_group_stands_alone_on_the_map_of_a_sample():
    rows, truth = blobs((3000, 1000, 60), n_features=20, distance=10)
    layout = mapped(rows, 1000, n_clusters=3, sample_size=1000)
    drawn = truth[layout.rows]
    nearest = NearestNeighbors(n_neighbors=5).fit(layout.positions).kneighbors()[1]
    assert (drawn == 2).sum() == 60 and (drawn[nearest[drawn == 2]] == 2).all()
    low, high = layout.frame.T
    assert ((low < layout.positions) & (layout.positions < high)).all()
