"""The names that programs are written against, read from the PCut that is imported."""

import inspect
import re
import subprocess

import numpy as np
from scipy import sparse

import pcut
import pcut.errors
import pcut_client
import pcut_tables
from pcut_service.config import Config
from pcut_tables.base.settings import Settings
from pcut_worker.config import WorkerConfig


def public_names():
    """Classes, their members, and each parameter with its place and default."""
    classes = [
        *(getattr(package, name) for package in (pcut, pcut_client) for name in package.__all__),
        pcut.errors.InputError,
        pcut.errors.NoFeasiblePartition,
        pcut.errors.Notice,
        pcut_tables.TablePreparer,
    ]
    names = set()
    for cls in classes:
        names |= {cls.__name__, *_parameters(cls.__name__, cls.__init__)}
        for name, member in inspect.getmembers(cls):
            if not name.startswith("_") and not hasattr(Exception, name):
                names.add(f"{cls.__name__}.{name}")
                if getattr(member, "__module__", "").startswith("pcut"):
                    names |= _parameters(f"{cls.__name__}.{name}", member)
    return names


def _parameters(owner, function):
    if not inspect.isfunction(function):
        return set()
    return {
        f"{owner}({place if p.kind is p.POSITIONAL_OR_KEYWORD else '*'}: {p.name}{default})"
        for place, p in enumerate(inspect.signature(function).parameters.values())
        # One that had to be given may gain a default.
        for default in ("", "" if p.default is p.empty else f"={p.default!r}")
    }


def settings():
    return {f"{name}={field.default!r}" for name, field in Settings.model_fields.items()}


def variables():
    return {f"PCUT_{name.upper()}" for name in Config.model_fields | WorkerConfig.model_fields}


def flags(command):
    found = set()
    for name in ("serve", "worker", "run", "predict"):
        shown = subprocess.run([*command, name, "--help"], capture_output=True, check=True).stdout
        for line in re.findall(r"^  (-\S+(?:[,/ ]+-\S+)*)", shown.decode(), re.MULTILINE):
            found |= {f"{name} {flag}" for flag in re.findall(r"-[\w-]+", line)}
    return found


def spec_names(spec):
    """Each route with its parameters, statuses and formats, and each schema's fields."""
    names = set()
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            names |= {route, f"{route} is {operation['operationId']}"}
            for parameter in operation.get("parameters", []):
                names |= _with_choices(f"{route} ?{parameter['name']}", parameter["schema"])
            for status, response in operation["responses"].items():
                names |= {f"{route} {status} {kind}" for kind in response.get("content", [""])}
    for name, schema in spec["components"]["schemas"].items():
        for field, definition in schema.get("properties", {}).items():
            names |= _with_choices(f"{name}.{field}", definition)
    return names


def lost(then, now):
    """Of two sets of the spec's names. A choice is not lost if its field now takes any value."""
    limited = {name.partition("=")[0] for name in now if "=" in name}
    return {name for name in then - now if "=" not in name or name.partition("=")[0] in limited}


def _with_choices(name, schema):
    options = [schema, *schema.get("anyOf", [])]
    return {name, *(f"{name}={value}" for option in options for value in option.get("enum", []))}


def as_json(rows):
    """What an estimator takes, in a form that no library's version bears on."""
    if sparse.issparse(rows):
        return {"sparse": rows.toarray().tolist()}
    return rows.tolist() if isinstance(rows, np.ndarray) else rows


def from_json(rows):
    return sparse.csr_array(rows["sparse"]) if isinstance(rows, dict) else rows
