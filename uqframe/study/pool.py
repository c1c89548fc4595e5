"""Replicates spread over worker processes, within the cores and the memory."""

from __future__ import annotations

import queue
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from uqframe.model.threads import available_cores
from uqframe.study.checkpoint import Record
from uqframe.study.child import Child, Inbox, Message
from uqframe.study.job import Work
from uqframe.study.memory import free_memory

_BATCH_SECONDS = 0.25
_TICK_SECONDS = 0.2


class Event(NamedTuple):
    """A finished replicate of the job `key`, or news of a long fit, or neither: only time has passed."""

    key: str = ""
    record: Record | None = None
    news: str = ""


@dataclass
class _Backlog:
    work: Work
    handed_out: int = 0
    returned: list[int] = field(default_factory=list)
    seconds_each: float = _BATCH_SECONDS

    def __len__(self) -> int:
        return len(self.work.replicates) - self.handed_out + len(self.returned)

    def take(self, workers: int) -> deque[int]:
        """Enough to outweigh the cost of a message, but never another worker's share."""
        if self.returned:
            return deque([self.returned.pop()])
        size = max(1, min(int(_BATCH_SECONDS / max(self.seconds_each, 1e-3)), len(self) // (2 * workers)))
        self.handed_out += size
        return deque(self.work.replicates[self.handed_out - size : self.handed_out])


class _Batch(NamedTuple):
    backlog: _Backlog
    replicates: deque[int]
    threads: int


class Pool:
    """Uses at most `cores` cores: a worker for each, or fewer workers with more kernel threads."""

    def __init__(self, cores: int, memory: int | None = None) -> None:
        self._cores = cores
        self._memory = free_memory() if memory is None else memory
        self._inbox: Inbox = queue.SimpleQueue()
        self._idle: list[Child] = []
        self._busy: dict[Child, _Batch] = {}
        self._waiting: deque[_Backlog] = deque()
        self._unassigned = 0

    def run(self, works: Iterable[Work]) -> Iterator[Event]:
        """Yields each replicate's record as it ends, and an event at least every fifth of a second."""
        self._waiting = deque(_Backlog(work) for work in works if work.replicates)
        self._unassigned = sum(len(backlog) for backlog in self._waiting)
        self._hand_out()
        while self._busy:
            try:
                event = self._receive(*self._inbox.get(timeout=_TICK_SECONDS))
            except queue.Empty:
                event = Event()
            self._hand_out()
            yield event

    def close(self) -> None:
        for worker in [*self._idle, *self._busy]:
            worker.stop()
        self._idle, self._busy = [], {}

    def _hand_out(self) -> None:
        while self._waiting:
            backlog = self._waiting[0]
            work = backlog.work
            free_cores = self._cores - sum(batch.threads for batch in self._busy.values())
            free_bytes = self._memory - sum(batch.backlog.work.memory for batch in self._busy.values())
            if self._busy and (free_cores < 1 or free_bytes < work.memory):
                return
            sharers = max(1, min(free_cores, self._unassigned, free_bytes // work.memory))
            batch = _Batch(backlog, backlog.take(self._cores), free_cores // sharers)
            self._unassigned -= len(batch.replicates)
            if not backlog:
                self._waiting.popleft()
            worker = self._idle.pop() if self._idle else Child("uqframe.study.worker", self._inbox)
            self._busy[worker] = batch
            threads = min(batch.threads, available_cores())
            worker.send(
                {"key": work.key, "given": work.given, "threads": threads, "replicates": [*batch.replicates]}
            )

    def _receive(self, worker: Child, message: Message | None) -> Event:
        if message is None:
            return self._bury(worker)
        if worker not in self._busy:
            return Event()
        batch = self._busy[worker]
        if "news" in message:
            return Event(news=f"replicate {batch.replicates[0]}: {message['news']}")
        batch.replicates.popleft()
        batch.backlog.seconds_each = message["record"]["seconds"]
        if not batch.replicates:
            del self._busy[worker]
            self._idle.append(worker)
        return Event(batch.backlog.work.key, message["record"])

    def _bury(self, worker: Child) -> Event:
        """A dead worker fails the replicate that it was on. The rest of its batch goes to the others."""
        ending = worker.stop(grace=1.0)
        if worker in self._idle:
            self._idle.remove(worker)
        if worker not in self._busy:
            return Event()
        backlog, replicates, _ = self._busy.pop(worker)
        index = replicates.popleft()
        if replicates and not backlog:
            self._waiting.appendleft(backlog)
        backlog.returned += replicates
        self._unassigned += len(replicates)
        error = f"The worker process died with {ending}: a crash in compiled code, or too little memory."
        return Event(
            backlog.work.key, {"replicate": index, "seconds": 0.0, "error": error, "traceback": error}
        )
