"""A reader's answer, on its way to the client. Meanwhile the reader is free for other work."""

import asyncio
import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from tempfile import SpooledTemporaryFile
from typing import Any

from fastapi import Response
from starlette.types import Receive, Scope, Send

from pcut_service.readers.spool import Spool

# An answer up to this size stays in memory, and a larger one goes to an unnamed temporary file.
HELD_BYTES = 2**21
PIECE_BYTES = 2**18


class InPieces(Response):
    """What a route returns in a reader, if it need not hold all of its answer at once."""

    def __init__(self, pieces: Iterable[bytes], headers: Mapping[str, str], kind: str) -> None:
        super().__init__(headers=headers, media_type=kind)
        self.pieces = pieces


def head_of(response: Response) -> dict[str, Any]:
    headers = {name: text for name, text in response.headers.items() if name != "content-length"}
    return {"status_code": response.status_code, "headers": headers}


def packed(response: Response) -> bytes:
    return json.dumps(head_of(response)).encode() + b"\n" + response.body


def unpacked(content: bytes) -> Response:
    head, _, body = content.partition(b"\n")
    return Response(body, **json.loads(head))


async def client_leaves(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


class Answer:
    """As a reader gives it. Equal requests share a long one, and the last to leave closes it."""

    def __init__(self, spool: Spool, owner: str, job_id: str | None) -> None:
        self._spool, self._n_users, self.size = spool, 1, 0
        self.closing = ExitStack()
        self.claim = self.closing.enter_context(spool.claim(owner, job_id))
        self._file = self.closing.enter_context(SpooledTemporaryFile(HELD_BYTES))  # noqa: SIM115

    @property
    def is_long(self) -> bool:
        return self.size > HELD_BYTES

    def write(self, content: bytes) -> None:
        self.size += len(content)
        if self.is_long:
            if not self.claim.file_bytes:
                self._spool.admit_answer(self.claim.owner)
            self._spool.grow(self.claim, self.size)
        self._file.write(content)

    def finish(self, head: dict[str, Any]) -> None:
        self._file.flush()
        self.head, self.claim.is_answer = head, True
        self.claim.folder, self.claim.folder_bytes = None, 0

    def read(self, start: int = 0, size: int = -1) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def join(self) -> None:
        self._n_users += 1

    def leave(self) -> None:
        self._n_users -= 1
        if not self._n_users:
            self.closing.close()


class FromFile(Response):
    """Ends early if the client leaves, or does not take a piece in so many seconds, or if the
    file's room is taken back."""

    def __init__(self, answer: Answer, patience: float) -> None:
        super().__init__(**answer.head)
        self.headers["content-length"] = str(answer.size)
        self._answer, self._patience = answer, patience
        answer.join()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_time(**message: Any) -> None:
            async with asyncio.timeout(self._patience):
                await send(message)

        answer, leaving = self._answer, asyncio.ensure_future(client_leaves(receive))
        head = {"status": self.status_code, "headers": self.raw_headers}
        try:
            with answer.claim.until_revoked(), suppress(TimeoutError):
                await send_in_time(type="http.response.start", **head)
                for start in range(0, answer.size, PIECE_BYTES):
                    if leaving.done():
                        break
                    piece = answer.read(start, PIECE_BYTES)
                    await send_in_time(type="http.response.body", body=piece, more_body=True)
                    await asyncio.sleep(0)  # Sending to a quick client lets nobody else run.
                await send_in_time(type="http.response.body")
        finally:
            leaving.cancel()
            answer.leave()
