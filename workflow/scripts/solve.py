"""solve RECEIPT: run jobs from the queue in that folder until none is left, and list them in the receipt."""

import gc
import os
import sys
from pathlib import Path

from csp._harness.jobs import queues
from csp._harness.results.layout import is_complete, result_path
from csp._support.files import write_json


def work(receipt: Path) -> bool:
    """False if a job that had a result was forced to run again, and did not finish."""
    queue, folder = receipt.parent, queues.folder_of(receipt.parent)
    supervisor, written, whole = None, {}, True
    try:
        for name, spec in queues.take(queue):
            # Not before: a worker that finds the queue empty loads no numerics.
            from csp._harness.jobs.supervisor import Supervisor

            supervisor = supervisor or Supervisor()
            outcome = supervisor.solve(spec, result_path(folder, name))
            print(f"{name}: {outcome['status']}. {outcome['message']}", flush=True)
            if outcome["status"] != "ok" and is_complete(folder, name):
                print(f"{name} could not be computed again, so its earlier result is kept.", flush=True)
                whole = False
            else:
                written[name] = queues.record(queue, name, spec, outcome)
            gc.freeze()
            gc.enable()
    finally:
        if supervisor:
            supervisor.close()
    write_json(receipt, {"written": written})
    return whole


if __name__ == "__main__":
    # Collecting garbage during the imports and at exit would be a good part of a small job's time.
    gc.disable()
    os._exit(0 if work(Path(sys.argv[1])) else 1)
