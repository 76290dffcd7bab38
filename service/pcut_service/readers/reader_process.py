"""The processes that read uploads and results. The first only warms up, and forks the others.

Its standard input is a socket, on which the API sends one more socket for each reader it wants.
"""

import gc
import inspect
import multiprocessing
import os
import pickle
import pkgutil
import resource
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cache, partial
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

from fastapi import Response

from pcut.interface import warm_up
from pcut_service.intake.accept import warm_up_reading
from pcut_service.problems import as_problem
from pcut_service.readers.allowance import Gauge, tune_allocator
from pcut_service.readers.answer import PIECE_BYTES, InPieces, head_of
from pcut_service.readers.frames import SIZES, frame
from pcut_service.readers.reading import Reading
from pcut_service.readers.scratch import sweep_folders, use_own_folder
from pcut_service.views.job import json_response
from pcut_store.logs import configure_logs
from pcut_store.store import Store
from pcut_tables.read.formats.failures import is_out_of_memory

open_store = cache(Store)
# Some libraries, such as HDF5, fail in the same words for lack of memory as for a damaged file.
VAGUE_CODES = ("unreadable_file", "internal_error")


def _receive(channel: socket.socket) -> bytes:
    def read(size: int) -> bytes:
        content = b""
        while len(content) < size:
            if not (more := channel.recv(size - len(content))):
                raise ConnectionResetError
            content += more
        return content

    text_size, size = SIZES.unpack(read(SIZES.size))
    return read(text_size + size)[text_size:]


def _recall(channel: socket.socket, job_id: str, name: str, make: Callable[[], Any]) -> Any:
    """The API keeps it for all readers, and never opens it."""
    channel.sendall(frame(recall=[job_id, name]))
    if known := _receive(channel):
        return pickle.loads(known)
    channel.sendall(frame(pickle.dumps(made := make()), keep=[job_id, name]))
    return made


def _body(descriptors: list[int]) -> bytes:
    if not descriptors:
        return b""
    with os.fdopen(descriptors[0], "rb") as file:
        file.seek(0)
        return file.read()


def _call(request: dict[str, Any], descriptors: list[int], channel: socket.socket) -> Response:
    body = request["body"] or _body(descriptors)
    config, arguments = request["config"], request["arguments"]
    store = open_store(request["redis_url"], config.stated_redis_bytes)
    function = inspect.unwrap(pkgutil.resolve_name(request["function"]))
    if choice := arguments.get("choice"):
        choice.open(store.jobs.values(choice.job.id), partial(_recall, channel, choice.job.id))
    if "reading" in inspect.signature(function).parameters:
        allowance, warnings = request["allowance"], request["warnings"]
        arguments["reading"] = Reading(
            body, request["raw_settings"], store, config, allowance, warnings
        )
    found = function(**arguments)
    return found if isinstance(found, Response) else json_response(found, request["warnings"])


def answer(channel: socket.socket, descriptors: list[int], gauge: Gauge) -> bytes:
    """Sends the body, and returns the frame that ends it."""
    request = pickle.loads(_receive(channel))
    tune_allocator(for_upload=bool(descriptors))
    try:
        with gauge.enforced(request["allowance"]):
            response = _call(request, descriptors, channel)
            for piece in response.pieces if isinstance(response, InPieces) else [response.body]:
                for start in range(0, len(piece), PIECE_BYTES):
                    channel.sendall(frame(piece[start : start + PIECE_BYTES]))
        return frame(head=head_of(response))
    except BrokenPipeError:
        raise
    except Exception as error:
        if is_out_of_memory(error):
            return frame(out_of_memory="surely")
        problem = as_problem(error)
        if problem.code in VAGUE_CODES and gauge.came_near(request["allowance"]):
            return frame(out_of_memory="perhaps")
        return frame(problem=asdict(problem))


def serve(channel: socket.socket, inherited: list[socket.socket]) -> None:
    for other in inherited:
        other.close()
    folder, gauge = use_own_folder(), Gauge()
    with suppress(ConnectionError):  # The API has gone.
        channel.sendall(frame(pid=os.getpid(), folder=folder))
        while (knock := socket.recv_fds(channel, 1, 1))[0]:
            channel.sendall(answer(channel, knock[1], gauge))


def fork_readers(control: socket.socket, modules: list[str]) -> None:
    readers: dict[int, tuple[BaseProcess, socket.socket]] = {}
    context = multiprocessing.get_context("fork")
    while True:
        ready = wait([control, *readers])
        for sentinel in readers.keys() & set(ready):
            process, channel = readers.pop(sentinel)
            process.join()
            with suppress(OSError), channel:
                channel.send(frame(exit_code=process.exitcode), socket.MSG_DONTWAIT)
            process.close()
            sweep_folders()
        if control not in ready:
            continue
        message, descriptors, *_ = socket.recv_fds(control, 1, 1)
        if not message:
            return
        if descriptors:
            channel = socket.socket(fileno=descriptors[0])
            inherited = [control, *(other for _, other in readers.values())]
            process = context.Process(target=serve, args=(channel, inherited), daemon=True)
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
    sweep_folders()  # Those that were left when a whole service was killed.
    tune_allocator(for_upload=True)
    warm_up_reading()
    gc.freeze()  # Or the collector would touch, and so copy, the pages that forks share.
    with suppress(ConnectionError):  # The API has gone.
        fork_readers(socket.socket(fileno=os.dup(sys.stdin.fileno())), sys.argv[1:])
    for process in multiprocessing.active_children():
        process.kill()
        process.join()
    sweep_folders()
    os._exit(0)  # Unloading the libraries would only keep the API waiting.


if __name__ == "__main__":
    main()
