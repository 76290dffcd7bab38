"""Signs that a list of edges means something other than it was read as."""

import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import Notice, Remedy
from pcut_tables.base.cells import is_text
from pcut_tables.base.wording import count, quote
from pcut_tables.columns.roles import words_of

DISTANCE_WORDS = {"distance", "dist", "dissimilarity", "length", "cost", "km", "miles"}
# These say that a column holds nodes, but not of which kind.
PLAIN_WORDS = {"id", "no", "name", "key", "code", "node", "vertex", "index"}
# These name a part in a relation, which a node of any kind can play.
PARTS = (
    *("source", "src", "from", "start", "send", "target", "dst", "dest", "to", "end", "rec"),
    *("friend", "follow", "cit", "ref", "neigh", "parent", "child", "other", "left", "right"),
    *("first", "second", "head", "tail", "origin", "ego", "alter", "partner", "contact", "manager"),
)


def names_distances(name: str) -> bool:
    return bool(DISTANCE_WORDS & set(words_of(name)))


def possible_distances(name: str) -> Notice:
    summary = f"Column {quote(name)} seems to hold distances, but was not read so."
    advice = "If a smaller value means closer, set edge_values=distance."
    remedy = Remedy("Read them as distances", {"edge_values": "distance"})
    return Notice.warning("possible_distances", summary, advice, remedy)


def possible_bipartite(first: str, second: str, n_shared: int) -> list[Notice]:
    """If the two columns are named for different things, and yet share `n_shared` values."""
    kinds = [
        [word for word in words_of(name) if len(word) > 1 and word not in PLAIN_WORDS]
        for name in (first, second)
    ]
    stems = [{word[:4] for word in words} for words in kinds]
    has_parts = any(
        word == part or (len(part) > 2 and word.startswith(part))
        for word in kinds[0] + kinds[1]
        for part in PARTS
    )
    if not (n_shared and all(kinds)) or stems[0] & stems[1] or has_parts:
        return []
    summary = (
        f"{quote(first)} and {quote(second)} share {count(n_shared, 'value')}, and each such "
        "value was read as one node."
    )
    advice = "If the two columns name different kinds of thing, set bipartite=true."
    remedy = Remedy("Keep the two kinds apart", {"bipartite": True})
    return [Notice.warning("possible_bipartite", summary, advice, remedy)]


def similar_names(names: pa.Array) -> list[Notice]:
    if not is_text(names):
        return []
    folded = pc.utf8_lower(pc.utf8_normalize(pc.utf8_trim_whitespace(names), "NFKC"))
    counts = pc.value_counts(folded)
    if not len(repeated := counts.field("values").filter(pc.greater(counts.field("counts"), 1))):
        return []
    one, other = names.filter(pc.equal(folded, repeated[0]))[:2].to_pylist()
    detail = (
        f"Some nodes' names differ only in case, spacing or Unicode form, such as {quote(one)} and "
        f"{quote(other)} ({count(len(repeated), 'name')} in all). They were kept apart: spell "
        "them alike if they are one node."
    )
    return [Notice("similar_node_names", detail)]
