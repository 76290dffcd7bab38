"""The processes that read uploads. The first only warms up, and forks the others.

Its standard input is a socket, on which the API sends one more socket for each reader it wants.
"""

import gc
import json
import multiprocessing
import os
import pkgutil
import resource
import socket
import sys
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

from pcut.pipeline.tasks import warm_up
from pcut_service.config import Config
from pcut_service.intake.accept import Reading, warm_up_reading
from pcut_service.intake.allowance import Allowance, Gauge
from pcut_service.problems import as_problem
from pcut_store.logs import configure_logs
from pcut_store.store import Store
from pcut_tables.formats.failures import is_out_of_memory

open_store = cache(Store)
# Some libraries, such as HDF5, fail in the same words for lack of memory as for a damaged file.
VAGUE_CODES = ("unreadable_file", "internal_error")


def answer(request: dict[str, Any], descriptor: int, gauge: Gauge) -> tuple[dict[str, Any], bytes]:
    store = open_store(request["redis_url"], request["redis_max_bytes"])
    config, allowance = Config(**request["config"]), Allowance(**request["allowance"])
    function = pkgutil.resolve_name(request["function"])
    try:
        with os.fdopen(descriptor, "rb") as file, gauge.enforced(allowance):
            file.seek(0)
            reading = Reading(file.read(), request["raw_settings"], store, config, allowance)
            content = function(reading, **request["arguments"])
        return {"size": len(content)}, content
    except Exception as error:
        if is_out_of_memory(error):
            return {"out_of_memory": "surely"}, b""
        problem = as_problem(error)
        if problem.code in VAGUE_CODES and gauge.came_near(allowance):
            return {"out_of_memory": "perhaps"}, b""
        return {"problem": asdict(problem)}, b""


def read_uploads(channel: socket.socket, inherited: list[socket.socket]) -> None:
    for other in inherited:
        other.close()
    gauge = Gauge()
    with suppress(ConnectionError, json.JSONDecodeError):  # The API has gone.
        while descriptors := socket.recv_fds(channel, 1, 1)[1]:
            with channel.makefile("rb") as requests:
                request = json.loads(requests.readline())
            header, content = answer(request, descriptors[0], gauge)
            channel.sendall(json.dumps(header).encode() + b"\n")
            channel.sendall(content)


def fork_readers(control: socket.socket, modules: list[str]) -> None:
    readers: dict[int, tuple[BaseProcess, socket.socket]] = {}
    context = multiprocessing.get_context("fork")
    while True:
        ready = wait([control, *readers])
        for sentinel in readers.keys() & set(ready):
            process, channel = readers.pop(sentinel)
            process.join()
            with suppress(OSError), channel:
                channel.send(b'{"exit_code": %d}\n' % (process.exitcode or 0), socket.MSG_DONTWAIT)
            process.close()
        if control not in ready:
            continue
        message, descriptors, *_ = socket.recv_fds(control, 1, 1)
        if not message:
            return
        if descriptors:
            channel = socket.socket(fileno=descriptors[0])
            inherited = [control, *(other for _, other in readers.values())]
            process = context.Process(target=read_uploads, args=(channel, inherited), daemon=True)
            process.start()
            readers[process.sentinel] = process, channel
        else:  # The API has compiled the kernels, so that they need only be loaded here.
            warm_up()
            for module in modules:
                pkgutil.resolve_name(module)
            gc.freeze()
            control.sendall(b" ")


def main() -> None:
    configure_logs("info")
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A dump would hold a user's table.
    warm_up_reading()
    gc.freeze()  # Or the collector would touch, and so copy, the pages that forks share.
    with suppress(ConnectionError):  # The API has gone.
        fork_readers(socket.socket(fileno=os.dup(sys.stdin.fileno())), sys.argv[1:])


if __name__ == "__main__":
    main()
