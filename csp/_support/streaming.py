"""Work on all threads, with results in the order of the tasks, however many tasks there are."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from csp._support.compiled import thread_count

_AHEAD = 3  # tasks for each thread, so that none waits while a result is used


def in_order(work: Callable[[Any], Any], tasks: Iterable[Any]) -> Generator[tuple[Any, Any], None, None]:
    """Each task with its result. Closing the generator drops the tasks that have not begun."""
    if (threads := thread_count()) < 2:
        yield from ((task, work(task)) for task in tasks)
        return
    pool, started = ThreadPoolExecutor(threads), deque[tuple[Any, Future]]()
    try:
        for task in tasks:
            started.append((task, pool.submit(work, task)))
            if len(started) > _AHEAD * threads:
                oldest, future = started.popleft()
                yield oldest, future.result()
        yield from ((task, future.result()) for task, future in started)
    finally:
        pool.shutdown(cancel_futures=True)
