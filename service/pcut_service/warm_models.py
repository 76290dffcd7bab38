"""The models that a reader has in memory, so that it need not load one for every few rows."""

from collections import OrderedDict

from pcut_store.models import Models
from pcut_tables.models.model import Model


class WarmModels:
    """They are found by their version, so one that was replaced or deleted is never used."""

    def __init__(self) -> None:
        self._models: OrderedDict[str, tuple[Model, int]] = OrderedDict()

    def get(self, stored: Models, owner: str, name: str, most_bytes: int) -> Model:
        """It keeps those that were used last, up to so many bytes of their files."""
        if (version := stored.get(owner, name).version) in self._models:
            self._models.move_to_end(version)
            return self._models[version][0]
        record, file = stored.read(owner, name)
        model = Model.load(file)
        if record.bytes <= most_bytes:
            self._models[record.version] = model, record.bytes
            while sum(size for _, size in self._models.values()) > most_bytes:
                self._models.popitem(last=False)
        return model
