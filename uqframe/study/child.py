"""A child process that exchanges JSON lines with its parent, and never outlives it.

Replicates and MLflow both run in such children. A crash in either can't take the study down, and the
parent can always stop at once, even in the middle of a compiled kernel or a blocked database call.
"""

from __future__ import annotations

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any, TypeAlias

Message: TypeAlias = dict[str, Any]
Inbox: TypeAlias = "queue.SimpleQueue[tuple[Child, Message | None]]"

# BLAS sums in another order on more threads, which would make results depend on the number of workers.
ONE_BLAS_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)


class Child:
    """Runs `python -m module`. Its messages arrive in `inbox`, and then None once it has ended."""

    def __init__(
        self,
        module: str,
        inbox: Inbox,
        env: Mapping[str, str] | None = None,
        stderr: IO[bytes] | int | None = None,
    ) -> None:
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={**os.environ, **ONE_BLAS_THREAD, "PYTHONPATH": path, **(env or {})},
            start_new_session=True,  # Ctrl-C is for the parent alone
        )
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def _listen(self, inbox: Inbox) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    inbox.put((self, json.loads(line)))
        inbox.put((self, None))

    def send(self, message: Message) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # a child that has died says so through the inbox
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def stop(self, grace: float = 0.0) -> str:
        """End the child, leaving it `grace` seconds to tidy up, and say how it ended."""
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(grace)
        self._process.kill()
        status = self._process.wait()
        return f"exit status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"


class Parent:
    """The child's end. `when_gone` runs as soon as the parent closes the pipe or dies, and must exit."""

    def __init__(self, when_gone: Callable[[], object] = lambda: os._exit(0)) -> None:
        self.messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        self._lock = threading.Lock()
        # Whatever a plugin prints or reads must stay out of the conversation.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
        threading.Thread(target=self._listen, args=(when_gone,), daemon=True).start()

    def _listen(self, when_gone: Callable[[], object]) -> None:
        for line in self._incoming:
            if line.endswith(b"\n"):
                self.messages.put(json.loads(line))
        when_gone()

    def send(self, message: Message) -> None:
        with self._lock, contextlib.suppress(BrokenPipeError):
            self._outgoing.write(json.dumps(message).encode() + b"\n")
            self._outgoing.flush()


def end_process_group() -> None:
    """End this child and whatever it has started. A `Child` leads a process group of its own."""
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(os.getpid(), signal.SIGTERM)
    os._exit(0)
