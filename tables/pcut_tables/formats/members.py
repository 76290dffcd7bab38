"""An archive's samples: each file, or each of 10x's folders, under a short name of its own."""

import posixpath
import re
from collections import Counter
from dataclasses import replace

from pcut_tables.formats.archive import PAPERS, Archive
from pcut_tables.formats.cells import folders_in, rawness

# What Cell Ranger calls the folders and files of every sample alike.
USUAL_PARTS = re.compile(r"(?i)(?:^|[/_.-])(?:outs|(?:raw|filtered)_(?:feature|gene)_bc_matri\w+)")


def samples_in(archive: Archive) -> dict[str, Archive]:
    """Each as an archive of its own members. Filtered droplets stand in for the raw ones."""
    folders = folders_in(archive)
    found = {
        name: list(parts.values())
        for name, parts in folders.items()
        if rawness(name) < 2 or all(rawness(other) for other in folders)
    }
    in_folders = {member for parts in folders.values() for member in parts.values()}
    for name in archive.names:
        if name not in in_folders and not PAPERS.search(name):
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
