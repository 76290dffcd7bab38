"""A job's settings as the parameters of a scikit-learn estimator."""

from typing import Any

import numpy as np
from pydantic import ValidationError
from sklearn.base import BaseEstimator

from pcut.errors import InputError
from pcut.options import Options, Transform


class TransformParameter:
    """Can be set but not read: to scikit-learn, anything with a `transform` is a transformer."""

    def __get__(self, estimator: object, owner: type) -> Transform:
        if estimator is None:
            return "auto"  # a dataclass asks its class for the default
        raise AttributeError("transform is a setting here. Read it with get_params().")

    def __set__(self, estimator: object, value: Transform) -> None:
        vars(estimator)["_transform"] = value


class HasTransformParameter(BaseEstimator):
    _transform: Transform = "auto"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {
            name: self._transform if name == "transform" else getattr(self, name)
            for name in self._get_param_names()
        }


def checked_options(**settings: Any) -> Options:
    plain = {
        name: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for name, value in settings.items()
    }
    try:
        return Options(**plain)
    except ValidationError as error:
        first = error.errors()[0]
        name = "random_state" if first["loc"][0] == "seed" else first["loc"][0]
        detail = f"{name}={first['input']!r} is not valid. {first['msg']}."
        raise InputError("invalid_settings", detail) from None
