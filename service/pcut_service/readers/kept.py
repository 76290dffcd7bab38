"""What was worked out lately about jobs that have ended, and so would come out the same again."""

from cachetools import LRUCache

MOST_BYTES = 2**26
ENTRY_BYTES = 500

Key = tuple[str, str]  # the job's id, and what was asked of it


class Kept(LRUCache[Key, bytes]):
    """Plain bytes, in the API's memory."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        super().__init__(most_bytes, lambda content: len(content) + ENTRY_BYTES)

    def put(self, key: Key, content: bytes) -> None:
        if self.getsizeof(content) <= self.maxsize:
            self[key] = content

    def pass_on(self, job_id: str, heir: str) -> None:
        """A map takes seconds, and is the same after a correction."""
        for key in [key for key in self if key[0] == job_id and key[1].startswith("map ")]:
            self[heir, key[1]] = self[key]

    def forget(self, job_id: str) -> None:
        for key in [key for key in self if key[0] == job_id]:
            del self[key]
