"""A job of format 2 told sentence models apart by fewer of their files, and knew fewer poolings."""

import copy

from pcut.inputs.sentences import SentenceModel


def as_released(model: SentenceModel, digest: str) -> SentenceModel | None:
    """The model as such a job used it, if the job's digest is this model's."""
    if digest != model.weights_digest:
        return None
    other = copy.copy(model)
    other.pooling = "cls" if model.pooling_config.get("pooling_mode_cls_token") else "mean"
    return other
