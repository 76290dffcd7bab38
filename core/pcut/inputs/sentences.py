"""The sentence model: where it is found, and how it turns texts into unit vectors.

The operator names it in PCUT_TEXT_MODEL, as a folder or a name on the hub. A request never does.
"""

import hashlib
import json
import logging
import os
import re
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

log = logging.getLogger("pcut.text")

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
DEFAULT_REVISION = "751bff37182d3f1213fa05d7196b954e230abad9"
MOST_TOKENS = 256
MOST_LETTERS = 16 * MOST_TOKENS  # So that a book is not split into words only to be cut short.
BATCH_TOKENS = 1024
RETRY_SECONDS = 300  # Without a network, each try at the hub keeps a job waiting.
NO_MEMORY = re.compile("bad_alloc|allocate|failed to map segment")


class NoModel(Exception):
    """Why there is none, in words that a job's owner may see."""


class SentenceModel:
    def __init__(self, name: str, folder: Path) -> None:
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime
        import tokenizers

        onnxruntime.disable_telemetry_events()
        weights = folder / "model.onnx"
        weights = weights if weights.exists() else folder / "onnx" / "model.onnx"
        self.name, digest = name, hashlib.sha256((folder / "tokenizer.json").read_bytes())
        with weights.open("rb") as file:
            self.digest = hashlib.file_digest(file, lambda: digest).hexdigest()
        tokenizer = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
        tokenizer.padding, tokenizer.truncation = None, tokenizers.Truncation(MOST_TOKENS)
        self._tokenizer = tokenizer.compile()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
        self._takes_first_token = False
        if (pooling := folder / "1_Pooling" / "config.json").exists():
            self._takes_first_token = json.loads(pooling.read_text()).get("pooling_mode_cls_token")
        self.width = self._run(np.array([self._tokens("a test")])).shape[1]

    def embed(self, texts: Sequence[str]) -> np.ndarray:
        """Texts of one length go together, so none is padded."""
        tokens, by_length = list(map(self._tokens, texts)), defaultdict(list)
        for at, ids in enumerate(tokens):
            by_length[len(ids)].append(at)
        vectors = np.zeros((len(texts), self.width), np.float32)
        by_length.pop(0, None)
        for length, members in by_length.items():
            size = max(1, BATCH_TOKENS // length)
            for batch in (members[at : at + size] for at in range(0, len(members), size)):
                vectors[batch] = self._run(np.array([tokens[at] for at in batch], np.int64))
        return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-20)

    def _tokens(self, text: str) -> list[int]:
        return list(self._tokenizer.encode(text[:MOST_LETTERS]).ids)

    def _run(self, ids: np.ndarray) -> np.ndarray:
        known = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
        inputs = {slot.name: known[slot.name] for slot in self._session.get_inputs()}
        outputs = self._session.run(None, inputs)
        names = [slot.name for slot in self._session.get_outputs()]
        found = dict(zip(names, outputs, strict=True)).get("sentence_embedding", outputs[0])
        if found.ndim == 3:
            found = found[:, 0] if self._takes_first_token else found.mean(axis=1)
        return np.asarray(found)


_lock = threading.Lock()
_loaded: dict[str, SentenceModel] = {}
_failed: dict[str, tuple[float, str]] = {}


def load_model() -> SentenceModel:
    """This process's model. Raises NoModel."""
    setting = os.environ.get("PCUT_TEXT_MODEL", "").strip() or DEFAULT_MODEL
    if setting.lower() == "none":
        raise NoModel("PCUT_TEXT_MODEL is none")
    with _lock:
        if setting in _failed and time.monotonic() < _failed[setting][0]:
            raise NoModel(_failed[setting][1])
        if setting not in _loaded:
            try:
                _loaded[setting] = _load(setting)
            except ModuleNotFoundError:
                raise NoModel("its runtime is not installed: pip install 'pcut[text]'") from None
            except Exception as error:  # Each library has kinds of its own.
                if isinstance(error, MemoryError) or NO_MEMORY.search(str(error)):
                    raise MemoryError from None
                log.warning("The sentence model %s cannot be loaded: %s", setting, error)
                reason = f"it could not be fetched or loaded: {type(error).__name__}"
                _failed[setting] = time.monotonic() + RETRY_SECONDS, reason
                raise NoModel(reason) from None
        return _loaded[setting]


def _load(setting: str) -> SentenceModel:
    folder = Path(setting).expanduser()
    if folder.is_dir() or setting.startswith(("/", ".", "~")):
        return SentenceModel(folder.resolve().name, folder)
    from huggingface_hub import errors, hf_hub_download

    def fetch(file: str) -> Path:
        revision = DEFAULT_REVISION if setting == DEFAULT_MODEL else None
        with suppress(errors.LocalEntryNotFoundError):
            return Path(hf_hub_download(setting, file, revision=revision, local_files_only=True))
        return Path(hf_hub_download(setting, file, revision=revision))

    fetch("onnx/model.onnx")
    if setting != DEFAULT_MODEL:
        with suppress(errors.EntryNotFoundError):
            fetch("1_Pooling/config.json")
    return SentenceModel(setting, fetch("tokenizer.json").parent)
