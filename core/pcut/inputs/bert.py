"""A BERT encoder (Devlin et al. 2019) in numpy, for a model that is published without ONNX."""

import json
from pathlib import Path

import numpy as np
from scipy import special


class Bert:
    def __init__(self, weights: Path, config: Path) -> None:
        self._config = json.loads(config.read_text())
        if (self._config["model_type"], self._config["hidden_act"]) != ("bert", "gelu"):
            raise ValueError("only a BERT is run from safetensors: export this model as ONNX")
        self._weights = _mapped(weights)

    def __call__(self, ids: np.ndarray) -> np.ndarray:
        """Unpadded tokens of shape (n_texts, length), to states of (n_texts, length, width)."""
        weights = self._weights
        states = weights["embeddings.word_embeddings.weight"][ids]
        states += weights["embeddings.position_embeddings.weight"][: ids.shape[1]]
        states += weights["embeddings.token_type_embeddings.weight"][0]
        states = self._normalized(states, "embeddings")
        for layer in (f"encoder.layer.{at}" for at in range(self._config["num_hidden_layers"])):
            states = self._added(states, self._attend(states, layer), f"{layer}.attention.output")
            inner = self._dense(states, f"{layer}.intermediate.dense")
            states = self._added(states, _gelu(inner), f"{layer}.output")
        return states

    def _attend(self, states: np.ndarray, layer: str) -> np.ndarray:
        by_head = (*states.shape[:2], self._config["num_attention_heads"], -1)
        queries, keys, values = (
            self._dense(states, f"{layer}.attention.self.{part}").reshape(by_head).swapaxes(1, 2)
            for part in ("query", "key", "value")
        )
        scores = queries @ keys.swapaxes(2, 3) / np.float32(np.sqrt(keys.shape[3]))
        attended = special.softmax(scores, axis=3) @ values
        return np.asarray(attended.swapaxes(1, 2).reshape(states.shape))

    def _added(self, states: np.ndarray, update: np.ndarray, name: str) -> np.ndarray:
        return self._normalized(states + self._dense(update, f"{name}.dense"), name)

    def _dense(self, states: np.ndarray, name: str) -> np.ndarray:
        flat = states.reshape(-1, states.shape[2]) @ self._weights[f"{name}.weight"].T
        return np.asarray(flat + self._weights[f"{name}.bias"]).reshape(*states.shape[:2], -1)

    def _normalized(self, states: np.ndarray, name: str) -> np.ndarray:
        states = states - states.mean(axis=2, keepdims=True)
        states /= np.sqrt(states.var(axis=2, keepdims=True) + self._config["layer_norm_eps"])
        scale, shift = (self._weights[f"{name}.LayerNorm.{part}"] for part in ("weight", "bias"))
        return np.asarray(states * scale + shift)


def _gelu(x: np.ndarray) -> np.ndarray:
    """x Φ(x), by the usual approximation. It is within 0.0005, and many times quicker."""
    return np.asarray(0.5 * x * (1 + np.tanh(x * (0.7978846 + 0.03567741 * x * x))))


def _mapped(path: Path) -> dict[str, np.ndarray]:
    """A safetensors file's floats. They stay in the file, so all workers share one copy."""
    file = np.asarray(np.memmap(path, np.uint8, "r"))
    start = 8 + int.from_bytes(file[:8].tobytes(), "little")
    arrays = {}
    for name, entry in json.loads(file[8:start].tobytes()).items():
        if dtype := {"F32": "<f4", "F16": "<f2"}.get(entry.get("dtype")):
            begin, end = entry["data_offsets"]
            array = file[start + begin : start + end].view(dtype).reshape(entry["shape"])
            arrays[name.removeprefix("bert.")] = np.require(array, np.float32, "A")
    return arrays
