import numpy as np
import pytest

import csp
from tests import oracle


def test_a_saved_state_returns_unchanged(tmp_path):
    rng = np.random.default_rng(0)
    state = csp.propagate(csp.Circuit(2, oracle.gaussian_layer(rng, 2)), oracle.random_state(rng, 2)).state
    csp.save(tmp_path / "état 1", state)
    assert [path.name for path in tmp_path.iterdir()] == ["état 1"]
    assert csp.expect(csp.load(tmp_path / "état 1"), "X0*P1") == csp.expect(state, "X0*P1")


def test_a_version_1_state_opens():
    state = csp.load(oracle.DATA / "state_v1.npz")  # cat(2) after Squeeze(0.5)
    assert state.amplitudes.tolist() == [[2], [-2]]
    assert csp.expect(state, "X0^2") == pytest.approx((4.5 + 4 * np.tanh(4)) / np.e)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"format_version": 99}, "newer"),
        ({"format_version": 1, "coefficients": [1]}, "damaged"),
        ({"coefficients": [1], "amplitudes": [[0]]}, "damaged"),
        ({"format_version": 1, "coefficients": [np.nan], "amplitudes": [[0]]}, "damaged"),
        ({"format_version": 1, "coefficients": np.array([{}]), "amplitudes": [[0]]}, "damaged"),  # a pickle
    ],
)
def test_a_newer_or_wrong_file_is_refused_by_name(tmp_path, arrays, message):
    np.savez(tmp_path / "bad.npz", **arrays)
    with pytest.raises(ValueError, match=f"bad.npz.*{message}"):
        csp.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("length", [0, 10, 400])
def test_a_cut_file_is_refused_by_name(tmp_path, length):
    (tmp_path / "cut.npz").write_bytes((oracle.DATA / "state_v1.npz").read_bytes()[:length])
    with pytest.raises(ValueError, match="cut.npz is damaged"):
        csp.load(tmp_path / "cut.npz")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("no space left")

    csp.save(tmp_path / "state", csp.coherent(1))
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="no space"):
        csp.save(tmp_path / "state", csp.coherent(2))
    assert [csp.load(path).amplitudes.tolist() for path in tmp_path.iterdir()] == [[[1]]]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    csp.save("~/state.npz", csp.coherent(2))
    assert list(tmp_path.rglob("*.npz")) == [tmp_path / "home" / "state.npz"]
    assert csp.load("~/state.npz").amplitudes.tolist() == [[2]]


def test_each_kind_is_saved_in_the_oldest_format_that_has_it(tmp_path):
    mixture = csp.CoherentMixture([[2, 1j], [-1j, 1]], [[1], [0.5j]])
    for state, version in ((csp.fock([1, 2]), 1), (mixture, 2), (csp.tensor(mixture, csp.cat(1)), 2)):
        csp.save(tmp_path / "state", state)
        with np.load(tmp_path / "state") as archive:
            assert archive["format_version"] == version
        assert csp.expect(csp.load(tmp_path / "state"), "P0*n0") == csp.expect(state, "P0*n0")


def test_a_version_2_mixture_opens():
    state = csp.load(oracle.DATA / "state_v2.npz")  # cat(2) after Loss(0.9)
    assert csp.expect(state, "n0") == pytest.approx(3.6 * np.tanh(4))
    assert csp.expect(state, "parity(0)") == pytest.approx(np.cosh(3.2) / np.cosh(4))


def test_version_3_states_open():
    matrix = csp.load(oracle.DATA / "basis_state_v3.npz")  # 3 |+, 0><+, 0| + |-, 1><-, 1|, displaced by 2i
    assert matrix.levels == (None, 2)
    assert csp.expect(matrix, ["a0", "n1"]) == pytest.approx([0.25 + 2j, 0.25])
    # coherent([1, 0]) after Squeeze(0.5) and Loss(0.9) on the second mode
    gaussian = csp.load(oracle.DATA / "gaussian_state_v3.npz")
    assert csp.expect(gaussian, ["a0", "X1^2"]) == pytest.approx([1, 0.45 / np.e + 0.05])


def test_the_fock_state_of_an_experiment_opens(tmp_path):
    np.savez(tmp_path / "run.state.npz", fock=np.eye(6)[:, [5]], dims=[3, 2])
    assert csp.probability(csp.load(tmp_path / "run.state.npz"), [2, 1]) == 1


@pytest.mark.parametrize("name", ["basis_state_v3.npz", "gaussian_state_v3.npz"])
def test_a_version_3_state_with_an_array_missing_or_wrong_is_refused(name, tmp_path):
    with np.load(oracle.DATA / name) as archive:
        arrays = dict(archive)
    for key in arrays:
        rest = {other: value for other, value in arrays.items() if other != key}
        for damaged in (rest, rest | {key: np.ones((3, 1, 2))}, rest | {key: "text"}):
            np.savez(tmp_path / "bad.npz", **damaged)
            with pytest.raises(ValueError, match="bad.npz is damaged"):
                csp.load(tmp_path / "bad.npz")
