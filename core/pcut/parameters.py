"""A scikit-learn parameter called `transform`, on an estimator that is no transformer."""

from typing import Any

from sklearn.base import BaseEstimator

from pcut.options import Transform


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
