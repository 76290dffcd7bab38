"""A reader's answer, on its way to the client. Meanwhile the reader is free for other work."""

import asyncio
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import IO, Any

from fastapi import Response
from starlette.types import Receive, Scope, Send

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


class FromFile(Response):
    """Closes the file once it is sent, or the client has left or has taken nothing for so long."""

    def __init__(self, file: IO[bytes], head: dict[str, Any], patience: float) -> None:
        super().__init__(**head)
        self.headers["content-length"] = str(file.tell())
        self._file, self._patience = file, patience

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        leaving = asyncio.ensure_future(client_leaves(receive))
        start = {"status": self.status_code, "headers": self.raw_headers}
        try:
            await send({"type": "http.response.start", **start})
            self._file.seek(0)
            with suppress(TimeoutError):
                while not leaving.done() and (piece := self._file.read(PIECE_BYTES)):
                    async with asyncio.timeout(self._patience):
                        await send({"type": "http.response.body", "body": piece, "more_body": True})
                    await asyncio.sleep(0)  # Sending to a quick client lets nobody else run.
                await send({"type": "http.response.body"})
        finally:
            leaving.cancel()
            self._file.close()
