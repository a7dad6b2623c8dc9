"""Jobs in lanes behave as they would one after another."""

import threading
import time
from functools import partial

import pytest

from magicshapes.runtime.support.lanes import in_lanes


def test_jobs_run_at_the_same_time_and_each_once():
    meeting, done, entered = threading.Barrier(2, timeout=30), [], []
    in_lanes([meeting.wait, meeting.wait, *(partial(done.append, n) for n in range(50))], 2, entered.append, print)
    assert (sorted(done), sorted(entered)) == (list(range(50)), [0, 1])


def test_the_first_failure_is_raised_though_it_came_last():
    meeting = threading.Barrier(2, timeout=30)

    def fail(error, delay):
        meeting.wait()
        time.sleep(delay)
        raise error

    with pytest.raises(IndexError):
        in_lanes([partial(fail, IndexError(), 0.05), partial(fail, KeyError(), 0)], 2, lambda _: None, print)
