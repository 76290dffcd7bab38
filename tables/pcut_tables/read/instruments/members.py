"""An archive's samples: each file, or each of 10x's folders, under a short name of its own."""

import posixpath
import re
from collections import Counter
from dataclasses import replace

from pcut_tables.read.formats.archive import PAPERS, Archive
from pcut_tables.read.instruments.cells import folders_in, rawness

# What Cell Ranger calls the folders and files of every sample alike.
USUAL_PARTS = re.compile(
    r"(?i)(?:^|[/_.-])(?:outs|(?:raw|filtered)_(?:feature|gene|peak)_bc_matri\w+)"
)
MATRIX_FILE = re.compile(r"(?i)(?:raw|filtered)_\w+_bc_matri\w+\.h5$")
BY_PRODUCT = re.compile(r"(?:^|/)outs/")
# The parts of a path that tell one sample's matrices apart, for Cell Ranger and STARsolo.
VERSION = re.compile(
    r"(?i)(?:sample_)?(?:raw|filtered)_gene_bc_matrices\w*/[^/]+|solo\.out/\w+|\.h5$"
    r"|(?<![^/])(?:outs|per_sample_outs|multi|count)(?![^/])"
    r"|(?<![a-z])(?:sample_(?=\w+_bc_))?(?:raw|(?:un|non|not|pre)?[-_]?filt(?:ered)?)(?![a-z])"
    r"(?:_(?:feature|gene|peak|tf))?(?:_bc)?(?:_matri[a-z]+)?(?:_h5)?"
)


def samples_in(archive: Archive) -> dict[str, Archive]:
    """Each as an archive of its own members."""
    folders = {name: list(parts.values()) for name, parts in folders_in(archive).items()}
    matrices = folders | {name: [name] for name in archive.names if MATRIX_FILE.search(name)}
    found = {name: matrices[name] for name in _one_of_each_sample(list(matrices))}
    in_matrices = {member for members in matrices.values() for member in members}
    for name in archive.names:
        if not (name in in_matrices or PAPERS.search(name) or (found and BY_PRODUCT.search(name))):
            found[name] = [name]
    root = posixpath.commonprefix(list(found)).rpartition("/")[0]
    paths = {path: path[len(root) :].lstrip("/") for path in found}
    names = {
        path: USUAL_PARTS.sub("", short).strip("/_.-")
        if path in folders or "." not in short
        else short
        for path, short in paths.items()
    }
    uses = Counter(names.values())
    return {
        name if name and uses[name] == 1 else paths[path] or "matrix": replace(
            archive, names=found[path]
        )
        for path, name in names.items()
    }


def _one_of_each_sample(paths: list[str]) -> list[str]:
    """Filtered droplets stand in for the raw ones: their own sample's, or their pool's."""
    best: dict[tuple[str, ...], str] = {}
    for path in sorted(paths, key=lambda path: (rawness(path), path.endswith(".h5"), path)):
        parts = (part.strip("_.-") for part in VERSION.sub("", path).split("/"))
        best.setdefault(tuple(filter(None, parts)), path)
    pools = {
        sample[:end] for sample in best if rawness(best[sample]) < 2 for end in range(len(sample))
    }
    kept = {path for sample, path in best.items() if rawness(path) < 2 or sample not in pools}
    return [path for path in paths if path in kept]
