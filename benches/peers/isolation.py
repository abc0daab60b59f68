"""Runs a peer in a process of its own, so that a crash or an endless step loses only that run."""

import multiprocessing
import os
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection

from reference import Run


def run_isolated(simulate: Callable[[], Run], seconds: float) -> Run | str:
    """What `simulate` gives within `seconds`, or else why it gave nothing."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=send_outcome, args=(simulate, sender))
    process.start()

    # With the child holding the only sender, its death ends the wait.
    sender.close()
    try:
        if not receiver.poll(seconds):
            return f"failed: not finished after {seconds:g} s"
        outcome: Run | str = receiver.recv()
        return outcome
    except EOFError:
        process.join()
        return f"failed: crashed with exit code {process.exitcode}"
    finally:
        process.kill()
        process.join()
        receiver.close()


def send_outcome(simulate: Callable[[], Run], sender: Connection) -> None:
    # A peer may log each solve that it gives up, which would bury the table. A crash still shows its exit code.
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    try:
        sender.send(simulate())
    except Exception as error:  # noqa: BLE001 (each peer has its own types of error, and any of them makes a row)
        sender.send("failed: " + " ".join(str(error).split()))
