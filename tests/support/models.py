"""Tiny sentence models with random weights, in the layout of sentence-transformers."""

import json

import numpy as np

ENGLISH = "because although between the and"
WIDTH = 16


def write_model(folder, words, pooling=None):
    """A BERT of one layer, which knows these words and spells out any other."""
    letters = [start + letter for start in ("", "##") for letter in "abcdefghijklmnopqrstuvwxyz"]
    vocabulary = list(dict.fromkeys(["[UNK]", *words.lower().split(), *letters]))
    (folder / "1_Pooling").mkdir(parents=True)
    tokenizer = dict.fromkeys(["truncation", "padding", "post_processor", "decoder"]) | {
        "version": "1.0",
        "added_tokens": [],
        "normalizer": {"type": "Lowercase"},
        "pre_tokenizer": {"type": "Whitespace"},
        "model": {
            "type": "WordPiece",
            "unk_token": "[UNK]",
            "continuing_subword_prefix": "##",
            "max_input_chars_per_word": 100,
            "vocab": {word: at for at, word in enumerate(vocabulary)},
        },
    }
    config = {"model_type": "bert", "hidden_act": "gelu", "layer_norm_eps": 1e-12}
    config |= {"num_hidden_layers": 1, "num_attention_heads": 2}
    documents = {"tokenizer": tokenizer, "config": config, "1_Pooling/config": pooling or {}}
    for name, document in documents.items():
        (folder / f"{name}.json").write_text(json.dumps(document))

    random, layer = np.random.default_rng(0), "encoder.layer.0"
    weights = {"embeddings.word_embeddings.weight": random.normal(size=(len(vocabulary), WIDTH))}
    for name in ("position", "token_type"):
        weights[f"embeddings.{name}_embeddings.weight"] = random.normal(0, 0.1, (256, WIDTH))
    for name in ("embeddings", f"{layer}.attention.output", f"{layer}.output"):
        weights[f"{name}.LayerNorm.weight"] = np.ones(WIDTH)
        weights[f"{name}.LayerNorm.bias"] = np.zeros(WIDTH)
    attention = [f"attention.self.{part}" for part in ("query", "key", "value")]
    for name in (*attention, "attention.output.dense", "intermediate.dense", "output.dense"):
        weights[f"{layer}.{name}.weight"] = random.normal(0, 0.1, (WIDTH, WIDTH))
        weights[f"{layer}.{name}.bias"] = np.zeros(WIDTH)
    head, data = {}, b""
    for name, array in weights.items():
        span = [len(data), len(data) + 4 * array.size]
        head[name] = {"dtype": "F32", "shape": array.shape, "data_offsets": span}
        data += array.astype("<f4").tobytes()
    text = json.dumps(head).encode()
    (folder / "model.safetensors").write_bytes(len(text).to_bytes(8, "little") + text + data)
    return folder
