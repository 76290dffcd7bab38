"""The child process that reads large uploads. Its standard input is a socket to the API."""

import gc
import json
import os
import pkgutil
import socket
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from typing import Any

import pyarrow

from pcut_service.config import Config
from pcut_service.intake.accept import Reading, warm_up_reading
from pcut_service.problems import as_problem
from pcut_store.logs import configure_logs
from pcut_store.store import Store

open_store = cache(Store)


def answer(request: dict[str, Any], descriptor: int) -> tuple[bytes, dict[str, Any] | None]:
    try:
        with os.fdopen(descriptor, "rb") as file:
            file.seek(0)
            body = file.read()
        store, config = open_store(request["redis_url"]), Config(**request["config"])
        function = pkgutil.resolve_name(request["function"])
        reading = Reading(body, request["raw_settings"], store, config)
        return function(reading, **request["arguments"]), None
    except Exception as error:
        return b"", asdict(as_problem(error))


def exit_with_parent(parent_pid: int) -> None:
    while os.getppid() == parent_pid:
        time.sleep(0.5)
    os._exit(0)


def main() -> None:
    configure_logs("info")
    threading.Thread(target=exit_with_parent, args=(os.getppid(),), daemon=True).start()
    warm_up_reading()
    gc.freeze()
    channel = socket.socket(fileno=sys.stdin.fileno())
    channel.sendall(b" ")
    while descriptors := socket.recv_fds(channel, 1, 1)[1]:
        with channel.makefile("rb") as requests:
            content, problem = answer(json.loads(requests.readline()), descriptors[0])
        channel.sendall(json.dumps({"size": len(content), "problem": problem}).encode() + b"\n")
        channel.sendall(content)
        del content
        # The workers are about to need the memory.
        gc.collect()
        pyarrow.default_memory_pool().release_unused()


if __name__ == "__main__":
    with suppress(ConnectionError):  # The API has gone.
        main()
