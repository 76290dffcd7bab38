"""All that the other packages may use of the core, beside `errors`, `options` and `slots`.

`import-linter` holds them to it, so whatever is not listed here can change within the core alone.
"""

from pcut.following.changes import (
    ABOUT,
    CHANGES,
    FOLLOWED,
    About,
    Cluster,
    Status,
    changed_clusters,
)
from pcut.inputs.base import EMBEDDING, Input
from pcut.inputs.boilerplate import without_boilerplate
from pcut.inputs.distances import LANDMARKS, Distances, sparse_distances
from pcut.inputs.edges import LEAST_NEGATIVE, Edges, cannot_predict
from pcut.inputs.matrix import (
    REDUCTION,
    SPARSE_BLOCK,
    SparseRows,
    is_narrow,
    stored_rows,
    tidy_rows,
)
from pcut.inputs.passages import without_markup
from pcut.inputs.rows import Rows
from pcut.inputs.settled import SettledRows
from pcut.inputs.side import SIDE_FACTOR, WithColumns, side_preparation
from pcut.inputs.texts import BOILERPLATE, BY_NGRAMS, COLUMN_MARK, TEXT_MODEL, TextModel, Texts
from pcut.inputs.words import FILLERS, words_of
from pcut.neighbors.remoteness import SURE_SHARE
from pcut.neighbors.sample import row_hashes, stir
from pcut.neighbors.screening import LAST_POWER, Screen, first_chances, lowered_chances
from pcut.neighbors.search import in_metric
from pcut.pipeline.comparing import chosen_preparation
from pcut.pipeline.plan import Plan, make_plan
from pcut.pipeline.presets import resolve
from pcut.pipeline.problem import Memo
from pcut.pipeline.records import Corrections, Voice
from pcut.pipeline.schedule import Stage, next_stages
from pcut.pipeline.sizing import Cost
from pcut.pipeline.stages.following import FOLLOWED_CLASSIFIER, batch_values
from pcut.pipeline.storage import DRAWN, KNOWN, PLACES, VOICES
from pcut.pipeline.tasks import run_task
from pcut.prediction.classifier import CLASSIFIER, Classifier
from pcut.prediction.shortcut import Shortcut
from pcut.preprocessing.absence import LEAST_ROWS, LEAST_SHARE
from pcut.preprocessing.droplets import empty_droplets
from pcut.preprocessing.imputation import Imputation
from pcut.preprocessing.preparation import MOST_DOUBLE_CELLS, Preparation
from pcut.preprocessing.recipe import LARGEST_LOGARITHM
from pcut.preprocessing.reduction import Recipe, Reduction, transformed
from pcut.preprocessing.weights import whole_weights
from pcut.result import Candidate, Result
from pcut.result.carrying import carried_points
from pcut.result.correcting import OVERRULED, pair_values, plan_corrections
from pcut.result.doublets import BLOCK_ROWS, Sums
from pcut.result.layout import Layout, drawn_rows, frame_of, lay_out, lay_out_map
from pcut.result.recount import apportioned, recounted
from pcut.result.result import Recall
from pcut.run import run_plan, warm_up
from pcut.samples.abundance import adjusted, p_values
from pcut.samples.batches import MOST_BATCHES, NO_VALUE, Batches, corrected, known_batches
from pcut.series.detection import Series, find_series
from pcut.series.headers import NAMED, TIME_WORDS, runs_of, step_names
from pcut.series.steps import pooled, resampled, standardized, stretched
from pcut.steer.grouping import free_labels
