"""`pcut worker`, except that a job with a stage named after a fault meets that fault there."""

import ctypes
import os
import signal
import time

from pcut_cli import main
from pcut_cli.startup import use_one_thread

use_one_thread()

from pcut_worker import runner  # noqa: E402

run_task = runner.run_task


def run_faulty_task(values, stage, index, tick, memo):
    if stage == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if stage == "raise":
        raise ValueError(values["facts"]["cell"])
    if stage == "exhaust":
        bytearray(2**60)
    if stage == "hang":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])  # It would end the sleep.
        ctypes.PyDLL(None).sleep(600)  # It keeps the interpreter's lock, as LAPACK can.
    if stage == "crawl":
        for done in range(6000):
            tick(done)
            time.sleep(0.1)
    return run_task(values, stage, index, tick, memo=memo)


runner.run_task = run_faulty_task
main()
