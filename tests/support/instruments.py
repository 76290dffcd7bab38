"""Files as cytometers and single-cell programs write them."""

import io
import tempfile
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse


def fcs(columns, types="<f4", version="3.1", bits=None, **keywords):
    """`columns` are values by detector. Keywords such as `P1S="CD3"` add to the usual ones, and
    None takes one out. `types` and `bits` are one for all channels, or a list."""
    types = [np.dtype(one) for one in np.broadcast_to(types, len(columns))]
    bits = np.broadcast_to(bits or [8 * one.itemsize for one in types], len(columns))
    is_big = types[0].byteorder == ">"
    parts, text = [], {"BYTEORD": "4,3,2,1" if is_big else "1,2,3,4", "MODE": "L", "NEXTDATA": 0}
    text |= {"DATATYPE": "F" if types[0].kind == "f" else "I", "PAR": len(columns)}
    for at, (name, values) in enumerate(columns.items()):
        whole = np.array(values, types[at])[:, None].view(np.uint8)
        parts.append(whole[:, -bits[at] // 8 :] if is_big else whole[:, : bits[at] // 8])
        spec = {"N": name, "B": bits[at], "R": 2 ** int(bits[at]), "E": "0,0"}
        text |= {f"P{at + 1}{key}": value for key, value in spec.items()}
    text |= {"TOT": len(parts[0])} | keywords
    pairs = (f"\\${key}\\{value}" for key, value in text.items() if value is not None)
    words, data = f"{''.join(pairs)}\\".encode(), np.hstack(parts).tobytes()
    start = 58 + len(words)
    offsets = "".join(f"{at:8}" for at in (58, start - 1, start, start + len(data) - 1, 0, 0))
    return f"FCS{version}    {offsets}".encode() + words + data


def h5ad(X, genes=None, var=None, **parts):
    with tempfile.TemporaryDirectory() as folder, pd.option_context("future.infer_string", False):
        obs = pd.DataFrame(index=[f"AAC{at}-1" for at in range(X.shape[0])])
        var = pd.DataFrame(var, index=genes or [f"GENE{at}" for at in range(X.shape[1])])
        anndata.AnnData(X, obs, var, **parts).write_h5ad(path := Path(folder, "cells.h5ad"))
        return path.read_bytes()


def tenx_folder(counts, start="", end=""):
    """The members of an archive, by name."""
    scipy.io.mmwrite(file := io.BytesIO(), counts.T)
    genes = (f"ENSG{at}\tGENE{at}\tGene Expression\n" for at in range(counts.shape[1]))
    return {
        f"{start}matrix{end}.mtx": file.getvalue(),
        f"{start}barcodes{end}.tsv": "".join(f"AAC{at}-1\n" for at in range(counts.shape[0])),
        f"{start}features{end}.tsv": "".join(genes),
    }


def npz(matrix):
    sparse.save_npz(file := io.BytesIO(), sparse.csr_array(matrix))
    return file.getvalue()
