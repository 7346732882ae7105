"""Where chunks of people are simulated: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from xlcrc.analysis.journal import Journal, digest, open_journal, source_digest
from xlcrc.expressions.arithmetic import Array
from xlcrc.kinds.patient_level.specification import Packed
from xlcrc.problems import ModelError

Job = tuple[Packed, int, range]  # the inputs, the seed and the people, which decide the result
Work = Callable[[Packed, int, range], Array]
CHUNK = 50_000  # people. It is fixed, so that sums are added in one order on any machine.
CONNECT_SECONDS = 10
_QUEUED = 4  # tasks for each worker, so that memory does not grow with the people


@dataclass(frozen=True)
class Workers:
    pool: Executor
    count: int
    journal: Journal | None
    progress: Callable[[int, int], None] | None


_current: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextlib.contextmanager
def working(
    threads: int | None = None,
    scheduler: str | None = None,
    resume: Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Journal | None]:
    """Simulations inside the block use these workers, and keep finished chunks in `resume`."""
    with contextlib.ExitStack() as stack:
        if scheduler:
            pool, count = stack.enter_context(_cluster(scheduler))
        else:
            count = threads or _cores()
            pool = stack.enter_context(ThreadPoolExecutor(count))  # the loops release the lock
        journal = stack.enter_context(open_journal(resume)) if resume else None
        stack.callback(_current.reset, _current.set(Workers(pool, count, journal, progress)))
        yield journal


def in_chunks(work: Work, jobs: Iterable[Job], size: int) -> Iterator[Array]:
    """The sums of each job, in order. Each has `size` people, who are shared out in chunks."""
    starts = range(0, size, CHUNK)
    chunks = ((packed, seed, who[n : n + CHUNK]) for packed, seed, who in jobs for n in starts)
    with ThreadPoolExecutor(_cores()) as pool:  # it starts no thread unless it is used
        workers = _current.get() or Workers(pool, _cores(), None, None)
        with contextlib.closing(_run(workers, work, chunks, len(starts))) as results:
            for total in results:
                for sums in islice(results, len(starts) - 1):
                    # Sums that have failed stay as they are, and so still say where.
                    total = total + sums if np.isfinite(total).all() else total
                yield total


def _run(workers: Workers, work: Work, chunks: Iterable[Job], per_job: int) -> Generator[Array]:
    """Each chunk's result, in order. One that the journal holds is not simulated again."""
    code = (work.__module__, work.__name__, source_digest(work.__module__, __name__))
    journal, done = workers.journal, 0
    queue: deque[tuple[str, Future[Array] | Array]] = deque()

    def finish() -> Array:
        nonlocal done
        key, result = queue.popleft()
        if isinstance(result, Future):
            result = result.result()
            if journal:
                journal.keep(key, result)
        if workers.progress:
            workers.progress(done % per_job + 1, per_job)
        done += 1
        return result

    try:
        for packed, seed, people in chunks:
            key = digest(code, seed, people, *packed) if journal else ""
            kept = journal.find(key) if journal else None
            queue.append(
                (key, workers.pool.submit(work, packed, seed, people) if kept is None else kept)
            )
            if len(queue) > _QUEUED * workers.count:
                yield finish()
        while queue:
            yield finish()
    finally:
        for _, result in queue:
            if isinstance(result, Future):
                result.cancel()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise ModelError('--scheduler needs Dask. In the clone: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        # The scheduler hands a lost worker's tasks to another.
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 2)
