"""The name under which each of the stages' records is stored."""

from pcut.hierarchy.tree import Tree
from pcut.inputs.matrix import SparseBlock
from pcut.nodes.rims import Rims
from pcut.pipeline.records import (
    Batch,
    Corrections,
    Counts,
    Facts,
    LeafChances,
    Lists,
    Nodes,
    Proposals,
    Remarks,
    Steering,
    Tally,
    Verdict,
)
from pcut.slots import Array, Arrays, Document, Passing, Values, Written
from pcut.slots import compact as compact

# From the plan. The table's `Preparation` stores itself beside these.
FACTS = Document("problem", Facts)
PLACES = Array("places")  # Each row's point.
WEIGHTS = Array("weights")  # The observations that each row stands for. Only with weights.
DRAWN = Array("drawn")  # If the table is a sample: the rows of the whole that each stands for.
KNOWN = Array("known")  # Each row's given class, or -1. Only with labels.
VOICES = Array("voices")  # Each row's `Voice`. Only if whole clusters were given a class.
SAMPLE_POINTS = Array("nodes/points")
SAMPLE_COUNTS = Array("nodes/counts")
SAMPLE_SEEDS = Array("nodes/seeds")  # Their given classes, or -1. Only with labels.
OUTER_POINTS = Passing("outer/{}/points")
GRAPH = Arrays("work/network/graph", SparseBlock)  # If one was given. Weighted by `as_counts`.

# For and from `embed`, beside what each kind of input stores.
GIVEN_CLASSES = Array("work/embed/known")
GIVEN_WEIGHTS = Array("work/embed/weights")
FIT_REMARKS = Document("work/embed/remarks", Remarks)
BLOCK_POINTS = Array("work/embed/points/{}")
CARRIED_POINTS = Array("work/embed/carried/{}")  # The same, from the job that this one refines.
REMARKS = Document("embed/remarks", Remarks)

# From `prepare`.
REMOTENESS = Array("work/remoteness/{}")
NODES = Arrays("graph", Nodes)
SHARD_LISTS = Arrays("work/{}", Lists)
OUTER_VOTERS = Arrays("outer/{}", Lists)
OUTER_SPARSENESS = Array("outer/{}/sparseness")

# From `count` or `select`.
COUNTS = Document("counts", Counts)

# From `sweep`.
BATCH = Document("work/candidates/{}", Batch)
PARTITION = Array("{}")  # Of the nodes, under a name from `partition_name`.
PROPOSALS = Arrays("work/proposals/{}", Proposals)

# From `select`.
SCORED = Document("work/scored", Batch)  # With K given: all candidates, as the judge scored them.
TALLY = Document("work/tally/{}", Tally)
CHOICE = Document("work/choice", Verdict)  # Before the rows of the tree's levels are counted.
TREE = Arrays("tree", Tree)
CHANCES = Arrays("judge", LeafChances)  # Only with the tree of a job from format 4 on.
RIMS = Arrays("knots", Rims)  # Only if there are tight clusters, and rows beside the nodes.
OUTER_LEAVES = Array("outer/{}/leaves")
LEAF_SIZES = Array("tree/sizes")
NODE_VOTERS = Arrays("nodes", Lists)
NODE_SPARSENESS = Array("nodes/sparseness")
NODES_UNREACHED = Array("nodes/unreached")  # By any given label.
VERDICT = Document("result", Verdict)

# For and from `steer`.
CORRECTIONS = Document("work/steer/asked", Corrections)
STEERED_LABELS = Array("work/steer/labels")  # Each node's, in the partition that is corrected.
STEERED_POINTS = Array("work/steer/points")  # Of the corrections' rows, if there are outer points.
STEERING = Document("steering", Steering)
ANCHOR = Array("steering/anchor")  # As in `Grouping`.


def partition_name(digest: str) -> str:
    return f"partition/{digest}"


def lasting(values: Values) -> Written:
    return {name: value for name, value in values.items() if not name.startswith("work/")}
