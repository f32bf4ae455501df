"""solve QUEUE: run jobs from a queue until none is left."""

import gc
import os
import sys
from pathlib import Path

from csp._harness.jobs import queues


def work(queue: Path) -> None:
    supervisor = None
    try:
        for name, spec in queues.take(queue):
            # Not before: a worker that finds the queue empty loads no numerics.
            from csp._harness.jobs.supervisor import Supervisor

            supervisor = supervisor or Supervisor()
            queues.record(queue, name, spec, supervisor.solve(spec, queues.result_of(queue, name)))
            gc.freeze()
            gc.enable()
    finally:
        if supervisor:
            supervisor.close()


if __name__ == "__main__":
    # Collecting garbage during the imports and at exit would be a good part of a small job's time.
    gc.disable()
    work(Path(sys.argv[1]))
    os._exit(0)
