"""What --config and --configfile ask for."""

from pathlib import Path

import pytest

from tests.harness import write
from workflow.choices import own_experiment


def test_an_experiment_is_named_by_a_key_or_is_the_config_file(tmp_path):
    file = write(tmp_path / "é 1.yaml", "time: 1")
    assert own_experiment({}, []) is None
    assert own_experiment({"time": 1}, [file]) == (file, "results/e_1", None)
    assert own_experiment({"time": 1, "out": "mine/"}, [file]) == (file, "mine", None)
    named = own_experiment({"experiment": "a.yaml", "baseline": "old"}, [file])
    assert named == (Path("a.yaml"), "results/a", Path("old"))
    with pytest.raises(ValueError, match="'time' would have no effect"):
        own_experiment({"time": 2}, [file])


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"experimnt": "a.yaml"}, "did you mean 'experiment'"),
        ({"out": "mine"}, "needs an experiment"),
        ({"experiment": "frontier.yaml"}, "belongs to a study"),
        ({"experiment": "a.yaml", "out": "{x}"}, "cannot name files"),
        ({"experiment": "a.yaml", "out": "b", "baseline": "./b"}, "different folders"),
    ],
)
def test_a_config_that_cannot_be_followed_is_refused(config, words):
    with pytest.raises(ValueError, match=words):
        own_experiment(config, [])
