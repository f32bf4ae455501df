"""Compilation, threads and memory limits on machines other than ours."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from numba.core import caching
from threadpoolctl import threadpool_info, threadpool_limits

from csp._support import lazy, memory
from csp._support.blas import single_threaded_blas

HEAD = "from csp._support.compiled import kernel\n"


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Import a kernel afresh, as a new process would. It calls a kernel of another file."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    outer = "from inner_kernel import inner\n@kernel('f8(f8)')\ndef outer(x):\n    return inner(x) + 1\n"
    (tmp_path / "outer_kernel.py").write_text(HEAD + outer)
    (tmp_path / "inner_kernel.py").touch()

    def build(factor):
        source, inner = tmp_path / "inner_kernel.py", f"@kernel('f8(f8)')\ndef inner(x): return {factor} * x"
        if source.read_text() != HEAD + inner:
            source.write_text(HEAD + inner)
        for name in ("inner_kernel", "outer_kernel"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("outer_kernel").outer

    return build


def test_a_kernel_compiles_on_use_says_so_and_follows_what_it_inlines(build, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for factor, compiles in ((2, True), (2, False), (3, True)):
        lazy._announce.cache_clear()
        outer = build(factor)
        assert not outer.signatures
        assert outer(10) == 10 * factor + 1
        assert ("compiling" in capsys.readouterr().err) == compiles


def test_a_kernel_runs_with_no_folder_for_its_cache(build, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    lazy._announce.cache_clear()
    with pytest.raises(TypeError, match="No matching definition"):
        (outer := build(2))(np.ones(2))
    assert outer(1.0) == 3
    assert not list(tmp_path.rglob("*.nbi"))
    assert capsys.readouterr().err == ""  # not a terminal


def test_a_full_disk_never_leaves_old_machine_code_in_use(build, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    assert build(2)(10) == 21
    with monkeypatch.context() as disk:
        disk.setattr(caching.IndexDataCacheFile, "_save_data", full)  # the small index still fits
        assert build(30)(10) == 301
    assert build(30)(10) == 301


@pytest.mark.parametrize(("suffix", "share"), [("nbi", 0), ("nbi", 0.5), ("nbc", 0), ("nbc", 0.5)])
def test_a_half_written_cache_is_replaced(build, tmp_path, suffix, share):
    build(2)(10)
    paths = list(tmp_path.rglob(f"*.{suffix}"))
    for path in paths:
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert len(paths) == 2 and build(2)(10) == 21
    assert (outer := build(2))(10) == 21 and outer.stats.cache_hits


def test_a_kernel_that_is_edited_after_its_import_is_not_cached_as_the_new_one(build, tmp_path):
    old, new = build(2), build(3)
    assert (old(10), new(10)) == (21, 31)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2  # and the old files have gone


def test_nothing_is_cached_if_numba_stops_asking_for_our_file_names(build, monkeypatch, tmp_path):
    monkeypatch.delattr(lazy._NamedByContent, "get_filename_base")
    assert build(2)(10) == 21 and not list(tmp_path.rglob("*.nbi"))


def test_unlike_processors_never_share_a_file_of_machine_code(build, monkeypatch):
    function, names = build(2).py_func, set()
    for processor in ("haswell", "znver4"):
        monkeypatch.setattr(
            type(lazy.cpu_target.target_context.codegen()), "magic_tuple", lambda _, p=processor: p
        )
        names.add(lazy._NamedByContent(function).filename_base)
    assert len(names) == 2


def test_blas_threads_return_after_calls_that_overlap():
    def threads():
        return {blas["num_threads"] for blas in threadpool_info() if blas["user_api"] == "blas"}

    def first_in_and_first_out():
        with single_threaded_blas():
            together.wait()
            together.wait()
        together.wait()

    def last_in_and_last_out():
        together.wait()
        with single_threaded_blas():
            together.wait()
            together.wait()
            return threads()

    together = Barrier(2, timeout=30)
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        with single_threaded_blas():  # an earlier call, from a thread that lives on
            assert threads() == {1}
        pool.submit(first_in_and_first_out)
        assert pool.submit(last_in_and_last_out).result() == {1}
        assert threads() == {2}


@pytest.mark.parametrize(
    ("line", "folder", "name"),
    [("0::", "", "memory.max"), ("1:cpu:/other\n5:memory:", "memory", "memory.limit_in_bytes")],
)
def test_the_limit_of_a_nested_control_group_counts(tmp_path, monkeypatch, line, folder, name):
    (tmp_path / "membership").write_text(f"{line}/slurm/job_7/step_0\n")
    (step := tmp_path / folder / "slurm/job_7/step_0").mkdir(parents=True)
    (step / name).write_text("max\n")
    (step.parent / name).write_text("1000000\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.available_bytes() == 800_000
