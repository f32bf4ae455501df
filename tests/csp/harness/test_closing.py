"""No warned run is hidden from the terminal."""

import pandas as pd

from csp._harness import closing


def test_a_long_sweep_shows_each_kind_of_message_with_failures_first():
    rows = [(f"point {n}", "ok", f"weight {n}e-03 at the cutoff") for n in range(100)]
    rows += [("odd", "ok", "digits were lost"), ("last", "failed", "it was killed")]
    failed, common, odd = closing._messages(pd.DataFrame(rows, columns=["run", "status", "message"]), 25)
    assert failed == "FAILED: last: it was killed" and odd == "WARNING: odd: digits were lost"
    assert common.startswith("WARNING: point 0: weight") and "99 more runs" in common
