"""The solver's process, when things go wrong around it."""

import errno
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import knapmatch as km
from knapmatch_solvers.backends import process
from knapmatch_solvers.bounds.pricing import ONE_THREAD
from medium_markets import medium

KNOTTY = km.Market({"a": 3, "b": 2, "c": 2}, {"S": 4}, scores={"a": {"S": 5}, "b": {"S": 3}, "c": {"S": 3}})


@pytest.fixture(autouse=True)
def fresh_workers(monkeypatch):
    monkeypatch.setattr(process, "_idle", [])
    yield
    process._stop_all()


@pytest.mark.parametrize("delay", [0, 0.7])
def test_a_killed_worker_leaves_the_best_placement_so_far(monkeypatch, delay):
    send = process._Worker.send

    def send_and_kill(worker, request):
        send(worker, request)
        threading.Timer(delay, worker.process.kill).start()

    with monkeypatch.context() as patch:
        patch.setattr(process._Worker, "send", send_and_kill)
        found = km.optimise(market := medium(1, 400, 25), gap=0, solver="highs", time_limit=None)
    assert found.status == "feasible" and 0 < found.gap < 0.1 and "ended unexpectedly" in found.reason
    assert km.verify(market, found.matching, checks="feasible")["feasible"]
    assert km.optimise(KNOTTY, solver="highs").objective == 6


def test_a_path_object_in_sys_path_and_a_start_up_script_that_prints(tmp_path, monkeypatch):
    script = "import os, sys\nprint('Welcome', flush=True)\nos.write(1, b'no line end')\nprint('held back')\n"
    (tmp_path / "sitecustomize.py").write_text(script + f"open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path, Path("elsewhere")])
    found = km.optimise(KNOTTY, solver="highs")
    assert (found.status, found.objective) == ("optimal", 6) and (tmp_path / "ran").exists()


def test_a_dead_pipe_on_windows_is_no_error():
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    worker = SimpleNamespace(process=SimpleNamespace(stdin=SimpleNamespace(write=write)))
    assert process._Worker._write(worker, b"request") is None


def test_the_wait_for_a_reply_comes_in_short_spells(monkeypatch):
    """On Windows, Ctrl-C is seen only between them."""
    worker, waits = process._Worker(), []
    replies = worker.replies
    worker.replies = SimpleNamespace(
        put=replies.put, get=lambda timeout: waits.append(timeout) or replies.get(timeout=timeout)
    )
    process._idle.append(worker)
    assert km.optimise(KNOTTY, solver="highs", time_limit=None).objective == 6
    assert waits and max(waits) <= 0.1


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_calls_from_threads_agree_and_leave_blas_as_it_was():
    markets = [medium(seed, 20, 3) for seed in range(4)]
    expected = [km.optimise(market).matching for market in markets]
    with threadpool_limits(2):
        before = blas_threads()
        with ThreadPoolExecutor(2) as pool:
            assert [found.matching for found in pool.map(km.optimise, markets)] == expected
        assert blas_threads() == before
        with ONE_THREAD:  # the first in is not the last out
            ONE_THREAD.__enter__()
        assert blas_threads() <= {1}
        ONE_THREAD.__exit__()
        assert blas_threads() == before
