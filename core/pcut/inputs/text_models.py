"""The sentence models that the operator offers, and where their files are found.

PCUT_TEXT_MODEL lists them, as folders or as names on the hub. A request only chooses among them.
"""

import logging
import os
import re
import threading
from importlib.util import find_spec
from pathlib import Path

from pcut.errors import InputError
from pcut.inputs.sentences import SETTINGS_FILES, SentenceModel

log = logging.getLogger("pcut.text")

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
MULTILINGUAL_MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
REVISIONS = {
    DEFAULT_MODEL: "751bff37182d3f1213fa05d7196b954e230abad9",
    MULTILINGUAL_MODEL: "e8f8c211226b894fcb81acc59f3b34ba3efd5f42",
}
# The files of those two, so that a host with no network never waits to learn of others.
FILES = {
    DEFAULT_MODEL: ["onnx/model.onnx"],
    MULTILINGUAL_MODEL: ["model.safetensors", "config.json", *SETTINGS_FILES],
}
NO_MODEL = "words"  # What `text_model` calls the comparison without one.
NOT_INSTALLED = "its runtime is not installed: pip install 'pcut[text]'"
NO_MEMORY = re.compile("bad_alloc|allocate|failed to map segment")

_lock = threading.Lock()
_loaded: dict[str, SentenceModel] = {}


class NoModel(Exception):
    """Why there is none, in words that a job's owner may see."""


def offered() -> dict[str, str]:
    """Each model's folder or name on the hub, by its short name, in the operator's order."""
    setting = os.environ.get("PCUT_TEXT_MODEL", "").strip() or ",".join(REVISIONS)
    sources = [setting] if _is_folder(setting) and Path(setting).is_dir() else setting.split(",")
    sources = [one.strip() for one in sources if one.strip().lower() not in ("", "none")]
    return {Path(source).name or source: source for source in sources}


def why_none() -> str | None:
    """Why this host is meant to have no model, if it is. That is no failure."""
    if not offered():
        return "PCUT_TEXT_MODEL is none"
    if not os.environ.get("PCUT_TEXT_MODEL", "").strip() and find_spec("onnxruntime") is None:
        return NOT_INSTALLED
    return None


def check_offered(name: str | None) -> None:
    if name not in (None, *(names := [*offered(), NO_MODEL])):
        detail = f"Setting text_model cannot be {str(name)[:60]!r}. Choose {' or '.join(names)}."
        raise InputError("invalid_settings", detail)


def load_model(name: str) -> SentenceModel:
    """This process's copy of the model with this short name. Raises NoModel."""
    if (source := offered().get(name)) is None:
        raise NoModel(f"PCUT_TEXT_MODEL does not list {name}")
    with _lock:
        if source not in _loaded:
            try:
                _loaded[source] = _load(source)
            except ModuleNotFoundError:
                raise NoModel(NOT_INSTALLED) from None
            except Exception as error:  # Each library has kinds of its own.
                if isinstance(error, MemoryError) or NO_MEMORY.search(str(error)):
                    raise MemoryError from None
                log.warning("The sentence model %s cannot be loaded: %s", source, error)
                reason = f"{name} could not be fetched or loaded: {type(error).__name__}"
                raise NoModel(reason) from None
        return _loaded[source]


def _is_folder(source: str) -> bool:
    return source.startswith(("/", ".", "~")) or Path(source).is_dir()


def _load(source: str) -> SentenceModel:
    if _is_folder(source):
        folder = Path(source).expanduser()
        return SentenceModel(folder.resolve().name, folder)
    from huggingface_hub import constants, errors, hf_hub_download, try_to_load_from_cache

    revision = REVISIONS.get(source)

    def fetch(file: str) -> Path:
        """The library tries again several times while the hub is down or busy."""
        cached = try_to_load_from_cache(source, file, revision=revision)
        return Path(
            cached if isinstance(cached, str) else hf_hub_download(source, file, revision=revision)
        )

    def has(file: str) -> bool:
        """Only the hub's own word shows that there is no such file. Any other failure is raised."""
        cached = try_to_load_from_cache(source, file, revision=revision)
        if cached is not None or constants.HF_HUB_OFFLINE:
            return isinstance(cached, str)
        try:
            return bool(fetch(file))
        except errors.RemoteEntryNotFoundError:
            return False

    folder = fetch("tokenizer.json").parent
    if (needed := FILES.get(source)) is None:
        # Weights of over 2 GB lie in a file beside the ONNX graph.
        is_onnx = has("onnx/model.onnx")
        for file in (*SETTINGS_FILES, *["onnx/model.onnx_data"] * is_onnx):
            has(file)
        needed = [] if is_onnx else ["model.safetensors", "config.json"]
    for file in needed:
        fetch(file)
    return SentenceModel(source, folder)
