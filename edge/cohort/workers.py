"""Runs jobs in this process, on its cores, or on a Dask cluster. No job's failure stops another."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from tqdm import tqdm

from edge.cohort.job import Job
from edge.errors import InputError, VigilError
from edge.portable import cores
from edge.problems import Problems
from edge.report.subject import collected_warnings
from edge.running.console import warnings_to
from edge.running.player import Player
from edge.running.settings import Settings
from edge.running.stopping import Stop
from edge.sources.missing import MissingOptions

log = logging.getLogger(__name__)

Value = TypeVar("Value")

CONNECT_S = 10
_LEAST_QUEUED = 64  # on a cluster, which may grow with what is waiting
_POLL_S = 0.5  # Windows hears Ctrl-C only between waits


class Outcome(NamedTuple, Generic[Value]):
    value: Value | None
    error: str = ""
    warnings: tuple[str, ...] = ()


class Workers:
    """`jobs` of None is one process a core."""

    def __init__(self, settings: Settings, stop: Stop, jobs: int | None, scheduler: str | None = None) -> None:
        if jobs is not None and (jobs < 1 or scheduler is not None):
            raise InputError("--jobs is 1 or more, and is for this machine alone: a cluster has its own workers")
        self._settings, self._stop, self._scheduler = settings, stop, scheduler
        self._jobs = jobs or cores()

    def map(
        self, work: Callable[[Job], Value], jobs: Iterable[tuple[int, Job]], count: int
    ) -> Generator[tuple[int, Outcome[Value]], None, None]:
        """Each job's number and outcome, as they finish. Only a few are ever in hand. A stop raises `Stopped`."""
        if not count:
            return
        with contextlib.ExitStack() as stack:
            attempt = partial(_attempt, work)
            if self._scheduler is not None:
                free = _cluster(self._scheduler, stack)
                outcomes = self._share_out(attempt, ((number, job.anywhere()) for number, job in jobs), free)
            else:
                Player(self._settings, self._stop, Problems()).warm_up()  # compiled once, and not by every worker
                if min(self._jobs, count) == 1:
                    outcomes = ((number, self._stop.interruptibly(_quietly, attempt, job)) for number, job in jobs)
                else:
                    free = [stack.enter_context(_Process()) for _ in range(min(self._jobs, count))]
                    outcomes = self._share_out(attempt, jobs, free)
            yield from stack.enter_context(tqdm(outcomes, total=count, unit="record", leave=False, disable=None))

    def _share_out(
        self, attempt: Callable[[Job], Outcome[Value]], jobs: Iterable[tuple[int, Job]], free: list[Executor]
    ) -> Iterator[tuple[int, Outcome[Value]]]:
        waiting, busy = iter(jobs), dict[Future[Outcome[Value]], tuple[int, Executor]]()
        while True:
            while free and (item := next(waiting, None)):
                busy[free[-1].submit(attempt, item[1])] = item[0], free[-1]
                free.pop()
            if not busy:
                return
            for future in self._stop.interruptibly(wait, busy, _POLL_S, FIRST_COMPLETED).done:
                number, executor = busy.pop(future)
                free.append(executor)
                if future.cancelled():
                    raise VigilError("the cluster has gone: start it again, and rerun this to do the rest")
                error = future.exception()
                yield number, Outcome(None, f"its worker failed ({_described(error)})") if error else future.result()


class _Process(Executor):
    """A pool of one, so that a process that is killed, as for want of memory, fails its own job alone."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        # Spawned, as Windows must, and since a fork of a process that has threads can hang.
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _become_a_worker)
        self._processes: set[multiprocessing.process.BaseProcess] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **_: Any) -> Future[Any]:
        others = multiprocessing.active_children()
        try:
            future = self._pool.submit(_quietly, fn, *args)
        except BrokenExecutor:
            self._pool.shutdown()
            self._start()
            future = self._pool.submit(_quietly, fn, *args)
        self._processes |= set(multiprocessing.active_children()) - set(others)
        return future

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for process in self._processes if kind else ():
            process.kill()
        self._pool.shutdown()


def _become_a_worker() -> None:
    def end_with_the_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # its own is the system's, and a worker that is killed would leak it
    threading.Thread(target=end_with_the_parent, daemon=True).start()


def _cluster(address: str, stack: contextlib.ExitStack) -> list[Executor]:
    """A place for each job that may be out at once."""
    from distributed import Client

    own_log = logging.getLogger("distributed.client"), logging.getLogger("distributed.utils")
    for each in own_log:  # it prints tracebacks on losing its scheduler, which we say in a line
        stack.callback(each.setLevel, each.level)
        each.setLevel(logging.CRITICAL)
    try:
        client = stack.enter_context(Client(address, timeout=CONNECT_S, set_as_default=False))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}): start one with 'dask scheduler', "
            "and give the address that it prints"
        ) from None
    if not (threads := sum(client.nthreads().values())):
        log.warning("the cluster has no workers yet: waiting for one, such as 'dask worker %s'", address)
    return [client.get_executor(pure=False)] * max(2 * threads, _LEAST_QUEUED)


def _quietly(attempt: Callable[[Job], Outcome[Value]], job: Job) -> Outcome[Value]:
    with warnings_to(lambda _: None):
        return attempt(job)


def _attempt(work: Callable[[Job], Value], job: Job) -> Outcome[Value]:
    warnings: list[str] = []
    try:
        with collected_warnings(warnings):
            value = work(job)
    except VigilError as error:  # without the reader's example, which is of `vigil run`
        return Outcome(None, str(error.__context__ if isinstance(error.__context__, MissingOptions) else error))
    except Exception as error:
        return Outcome(None, f"Vigil failed on it ({_described(error)}): please report this")
    return Outcome(value, "", tuple(warnings))


def _described(error: BaseException) -> str:
    return "the process died, perhaps for want of memory" if isinstance(error, BrokenExecutor) else f"{error!r:.200}"
