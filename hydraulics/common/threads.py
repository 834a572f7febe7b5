"""Shares work among threads. Kernels release the interpreter's lock, so they run at once."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

Space = TypeVar("Space")
Task = TypeVar("Task")


def count_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class WorkerPool(Generic[Space]):
    """Threads that each keep a work space of their own, made when they first need it."""

    def __init__(self, threads: int | None, new_space: Callable[[], Space]) -> None:
        if threads is not None and threads < 1:
            raise ValueError(f"threads is {threads}. Give 1 or more, or None for every core.")
        self.threads = threads or count_cores()
        self._new_space = new_space
        self._local = threading.local()
        self._pool = ThreadPoolExecutor(self.threads)

    def space(self) -> Space:
        """The calling thread's."""
        if not hasattr(self._local, "space"):
            self._local.space = self._new_space()
        space: Space = self._local.space
        return space

    def map(
        self, work: Callable[[Space, Task], None], tasks: Sequence[Task], worth_sharing: bool = True
    ) -> None:
        """Do every task, each thread taking the next one that is free. The caller works too."""
        if len(tasks) == 1:
            return work(self.space(), tasks[0])
        queue = list(tasks)[::-1]

        def drain() -> None:
            try:
                while True:
                    try:
                        task = queue.pop()
                    except IndexError:
                        return
                    work(self.space(), task)
            finally:
                queue.clear()  # after an error or Ctrl-C, the others stop too

        helpers = min(self.threads, len(tasks)) - 1 if worth_sharing else 0
        others = []
        try:
            for _ in range(helpers):
                others.append(self._pool.submit(drain))
            drain()
        finally:
            queue.clear()  # also if a thread could not be started
            for other in others:
                other.result()
