"""Typed requests and answers. Routes answer with them, and the spec is made of them."""

from pcut_service.schemas.base import Answer, JobWarning, Problem
from pcut_service.schemas.clusters import (
    Clusters,
    Matches,
    Points,
    Prediction,
    Preview,
    Questions,
    Refinement,
    Rows,
    Suggestions,
)
from pcut_service.schemas.jobs import Health, Job, JobList, Readiness, WebhookSecret
from pcut_service.schemas.models import Changes, Model, ModelList, ModelSource, ModelVersions
from pcut_service.schemas.results import Candidates, Curve, Labels, Names, Tree
from pcut_service.schemas.rules import Rules
from pcut_service.schemas.samples import Comparison, Composition
