"""The clock of a job's time limit. It stops while numba compiles or loads a kernel."""

import math
import multiprocessing
import threading
import time

from numba.core import event


class Clock(event.Listener):
    """Made by the supervisor, restarted by the solver's process, and read by both."""

    def __init__(self) -> None:
        self._began = multiprocessing.RawValue("d", math.inf)
        self._lock = threading.Lock()
        self._depth = 0  # compilations nest
        self._paused_at = 0.0
        self._used_at_pause = 0.0
        self._compiling = 0.0

    def listen(self) -> None:
        event.register("numba:compiler_lock", self)

    def restart(self) -> None:
        self._began.value = time.monotonic()

    def used(self) -> float:
        """Seconds since the last restart; negative while the clock is stopped."""
        return time.monotonic() - self._began.value

    def now(self) -> float:
        """A stopwatch that leaves compilation out."""
        return time.perf_counter() - self._compiling

    def on_start(self, _: object) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._paused_at = time.perf_counter()
                self._used_at_pause = self.used()
                self._began.value = math.inf

    def on_end(self, _: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._compiling += time.perf_counter() - self._paused_at
                self._began.value = time.monotonic() - self._used_at_pause
