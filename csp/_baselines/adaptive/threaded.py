"""The stepper's loop for a large state, with each product shared among threads. The numbers are the same."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

from csp._baselines.adaptive import exponential, slopes, stepper
from csp._baselines.adaptive.records import END, SPARE, STAGES, TRIAL, Run
from csp._baselines.adaptive.stepper import RUNNING, SPANS_OUTPUT


def advance(run: Run, most_work: float) -> int:
    parts, status = len(run.scratch.rows) // 2, RUNNING
    with ThreadPoolExecutor(parts - 1) as pool:
        shared = partial(_shared, pool, parts)
        while status <= stepper.REJECTED:
            if stepper.propose(run, most_work) == stepper.PAUSED:
                return stepper.PAUSED
            _stages(run, range(int(run.log.gauges[stepper.KNOWN]), END + 1), shared)
            status = stepper.judge(run)
            if status == SPANS_OUTPUT:
                _stages(run, range(END + 1, STAGES), shared)
            if status in (RUNNING, SPANS_OUTPUT):
                status = stepper.accept(run)
    return status


def _stages(run: Run, stages: range, shared: Callable[..., None]) -> None:
    flat, head, gauges = run.room.flat, run.space.states.shape[1] + 1, run.log.gauges
    for stage in stages:
        vector = TRIAL if stage <= END else SPARE
        if not (run.course.exponential and stage):
            shared(
                stepper.combine,
                run.room.vectors,
                stepper.A[stage, :stage],
                gauges[stepper.TRIED],
                True,
                vector,
            )
        elif stage >= exponential.FIRST:
            stepper.prepare_factors(run)
            shared(exponential.mix, run.room.vectors, stage)
        else:
            continue
        stepper.prepare_stage(run, stage, vector)
        if run.course.mixed:
            shared(slopes.unfold, run.scratch, flat[vector, head:])
            shared(slopes.multiply, run.scratch)
            shared(slopes.fold, run.rules, run.space, run.scratch, flat[stage, head:])
        else:
            shared(
                slopes.of_ket, run.scratch, flat[vector, head:], gauges[stepper.ENERGY], flat[stage, head:]
            )


def _shared(pool: Executor, parts: int, kernel: Callable[..., None], *arguments: Any) -> None:
    others = [pool.submit(kernel, *arguments, part, parts) for part in range(1, parts)]
    kernel(*arguments, 0, parts)
    for other in others:
        other.result()
