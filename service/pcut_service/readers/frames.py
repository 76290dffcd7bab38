"""What crosses between the API and a reader: frames, each a JSON header and some bytes."""

import json
import struct
from typing import Any

SIZES = struct.Struct("<II")


def frame(content: bytes | memoryview = b"", **header: Any) -> bytes:
    text = json.dumps(header).encode()
    return SIZES.pack(len(text), len(content)) + text + content
