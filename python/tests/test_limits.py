"""Limits, Ctrl-C, threads and processes."""

import multiprocessing
import pickle
import signal
import sys
import threading

import pyarrow as pa
import pytest

import eitherway

# Some two of 16 pigeons share one of 15 holes, which no SAT solver proves in a test's time.
ROWS = [(pigeon, hole, "hard") for pigeon in range(16) for hole in range(15)]
ROWS += [(100, 100, "easy"), (101, 100, "easy")]
PIGEONS = {
    "sql": "SELECT a.loft FROM p a JOIN p b ON a.hole = b.hole AND a.pigeon < b.pigeon",
    "tables": {"p": pa.table(list(zip(*ROWS, strict=True)), names=["pigeon", "hole", "loft"])},
    "keys": {"p": "pigeon"},
}


def count_pigeons():
    return len(eitherway.query(**PIGEONS | {"sql": "SELECT pigeon FROM p"}))


def test_a_timeout_carries_what_was_decided():
    with pytest.raises(eitherway.TimeLimitError) as caught:
        eitherway.query(**PIGEONS, timeout=3)
    assert list(caught.value.decided) == [("easy",)]
    assert list(caught.value.undecided) == [("hard",)]
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_memory_limit():
    with pytest.raises(eitherway.MemoryLimitError, match="memory_limit"):
        eitherway.query(**PIGEONS, memory_limit="1MB")


def test_ctrl_c_from_another_thread_stops_the_solver():
    # The timer can fire only if the call has released the GIL.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            eitherway.query(**PIGEONS)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert count_pigeons() == 18


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux only")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_query():
    assert count_pigeons() == 18
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_pigeons).get(timeout=60) == 18
