"""What was worked out lately about jobs that have ended, and so would come out the same again."""

from collections import OrderedDict

MOST_BYTES = 2**26
ENTRY_BYTES = 500

Key = tuple[str, str]  # the job's id, and what was asked of it


class Kept:
    """Plain bytes, in the API's memory. Those that were used longest ago go first."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self._entries: OrderedDict[Key, bytes] = OrderedDict()
        self._room = most_bytes

    def get(self, key: Key) -> bytes | None:
        if key in self._entries:
            self._entries.move_to_end(key)
        return self._entries.get(key)

    def put(self, key: Key, content: bytes) -> None:
        self._drop(key)
        self._entries[key] = content
        self._room -= len(content) + ENTRY_BYTES
        while self._room < 0:
            self._drop(next(iter(self._entries)))

    def forget(self, job_id: str) -> None:
        for key in [key for key in self._entries if key[0] == job_id]:
            self._drop(key)

    def _drop(self, key: Key) -> None:
        if key in self._entries:
            self._room += len(self._entries.pop(key)) + ENTRY_BYTES
