"""Fuzzes one parser with atheris: python -m tests.fuzz TARGET SECONDS FOLDER

The folder keeps the corpus, and the shortest input for each fault.
"""

import resource
import sys
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pcut_tables"]):
    from tests.fuzz.targets import TARGETS, WORDS

MOST_BYTES = 2 * 2**30
name, seconds, folder = sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])
check, seeds = TARGETS[name]
corpus = folder / name
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(seeds):
    (corpus / f"seed-{number}").write_bytes(seed + b"\0")
words = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in WORDS)
(folder / "words").write_text("".join(f'"{word}"\n' for word in words))


def run(data):
    try:
        check(data)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = [frame for frame in frames if "site-packages" not in frame.filename][-1]
        file = folder / f"{name}-{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
        if not file.exists() or len(data) < file.stat().st_size:
            file.write_bytes(data)


resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
options = [f"-max_total_time={seconds}", "-timeout=20", f"-artifact_prefix={folder}/{name}-"]
atheris.Setup([sys.argv[0], str(corpus), f"-dict={folder}/words", *options], run)
atheris.Fuzz()
