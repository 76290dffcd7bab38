"""A sentence model, which turns texts into unit vectors."""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pcut.inputs.bert import Bert

MOST_TOKENS = 256
MOST_LETTERS = 16 * MOST_TOKENS  # So that a book is not split into words only to be cut short.
BATCH_TOKENS = 512  # More would not stay in the cache.
# Where sentence-transformers keeps a model's pooling, and the length that it was trained on.
SETTINGS_FILES = ("1_Pooling/config.json", "sentence_bert_config.json")
# From the tokens' states to a text's. Each is keyed by its name in the newer spelling of the
# config, `"pooling_mode": "cls"`, and holds that in the older, `"pooling_mode_cls_token": true`.
POOLINGS: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "cls": ("cls_token", lambda states: states[:, 0]),
    "lasttoken": ("lasttoken", lambda states: states[:, -1]),
    "max": ("max_tokens", lambda states: states.max(axis=1)),
    "mean": ("mean_tokens", lambda states: states.mean(axis=1)),
}
# A model that was trained on a language has one token for each of its commonest words.
ENGLISH_WORDS = "because although between"
OTHER_WORDS = ("werden zwischen", "cuando porque", "avec aussi")


class SentenceModel:
    def __init__(self, name: str, folder: Path) -> None:
        import tokenizers

        self.name = name
        tokenizer = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
        tokenizer.padding, tokenizer.truncation = None, tokenizers.Truncation(MOST_TOKENS)
        self._tokenizer = tokenizer.compile()
        self.pooling_config, lengths = (_read_json(folder / file) for file in SETTINGS_FILES)
        self.pooling = _pooling(self.pooling_config)
        self.is_for_short_texts = (lengths.get("max_seq_length") or MOST_TOKENS) < MOST_TOKENS
        graph = next(filter(Path.exists, [folder / "model.onnx", folder / "onnx/model.onnx"]), None)
        weights = graph or folder / "model.safetensors"
        self._network = _onnx(graph) if graph else Bert(weights, folder / "config.json")
        digest = _hashed(hashlib.sha256(), folder / "tokenizer.json", weights)
        self.weights_digest = digest.hexdigest()
        _hashed(digest, *filter(Path.exists, [weights.with_suffix(".onnx_data")]))
        digest.update(b"" if self.pooling == "mean" else self.pooling.encode())
        digest.update(b"short" * self.is_for_short_texts)
        self.digest = digest.hexdigest()
        self.width = self._run(np.array([self._tokens("a test")])).shape[1]

    @property
    def knows_only_english(self) -> bool:
        def knows(words: str) -> bool:
            return len(self._tokens(words)) - len(self._tokens("")) == len(words.split())

        return knows(ENGLISH_WORDS) and not any(map(knows, OTHER_WORDS))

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
        found = self._network(ids)
        return POOLINGS[self.pooling][1](found) if found.ndim == 3 else found


def _onnx(graph: Path) -> Callable[[np.ndarray], np.ndarray]:
    """From tokens to their states, or to the text's if the graph pools them itself."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])

    def run(ids: np.ndarray) -> np.ndarray:
        known = {"input_ids": ids, "attention_mask": ids * 0 + 1, "token_type_ids": ids * 0}
        outputs = session.run(None, {slot.name: known[slot.name] for slot in session.get_inputs()})
        named = dict(zip([slot.name for slot in session.get_outputs()], outputs, strict=True))
        return np.asarray(named.get("sentence_embedding", outputs[0]))

    return run


def _pooling(config: dict[str, Any]) -> str:
    stated = np.atleast_1d(config.get("pooling_mode", [])).tolist()
    for name, (older, _) in POOLINGS.items():
        if name in stated or (not stated and config.get(f"pooling_mode_{older}")):
            return name
    return "mean"


def _read_json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text()) if path.exists() else {}


def _hashed(digest: Any, *paths: Path) -> Any:
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest
