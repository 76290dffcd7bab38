"""One class for each kind of input: it makes a job's points, and places new rows among them."""

from pcut.inputs.base import EmbeddedInput
from pcut.inputs.distances import Distances
from pcut.inputs.matrix import SparseRows
from pcut.inputs.texts import Texts

EMBEDDED: dict[str, type[EmbeddedInput]] = {one.kind: one for one in (SparseRows, Texts, Distances)}
