import numpy as np
import pytest
from scipy import sparse

from pcut.hierarchy.aggregate import RETRY_GROWTH, AggregateGraph


def plain_merges(ties, belong):
    """Looks at every pair before every step. `tried` is a pair's tie when it was last refused."""
    n_nodes = len(ties)
    members, tried, judged, merges = {at: [at] for at in range(n_nodes)}, {}, set(), []
    while True:
        offers = []
        for first, second in ((one, other) for one in members for other in members if one < other):
            tie = ties[np.ix_(members[first], members[second])].sum()
            is_open = (first, second) not in judged
            if is_open and tie and tie >= RETRY_GROWTH * tried.get((first, second), 0):
                volumes = ties[members[first]].sum() * ties[members[second]].sum()
                offers.append((tie / volumes, tie, first, second))
        if not offers:
            return merges
        _, tie, *pair = max(offers)
        judged.add(pair := tuple(pair))
        if not belong(*pair):
            tried[pair] = tie
            continue
        joined, group = members.pop(pair[0]) + members.pop(pair[1]), n_nodes + len(merges)
        for other in members:
            tried[other, group] = max(tried.get(tuple(sorted((other, at))), 0) for at in pair)
        members[group] = joined
        merges.append(pair)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("refused_share", [0, 0.6])
def test_groups_join_as_if_every_pair_were_looked_at_each_time(seed, refused_share):
    random, n_nodes = np.random.default_rng(seed), 24
    ties = np.triu(random.random((n_nodes, n_nodes)) ** 4 * (random.random((n_nodes,) * 2) < 0.4))
    ties += ties.T
    agrees = random.random((2 * n_nodes, 2 * n_nodes)) >= refused_share
    graph = AggregateGraph(sparse.csr_array(ties), np.arange(n_nodes))
    graph.agglomerate(agrees.item)
    assert len(graph.merges) > n_nodes / 2
    assert graph.merges == plain_merges(ties, agrees.item)
