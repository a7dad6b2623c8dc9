"""Jobs on several threads behave as they would one after another."""

import threading
import time
from functools import partial
from random import Random

import pytest

from magicshapes.runtime.support.parallel import Job, in_threads


def test_jobs_run_at_the_same_time_and_each_once():
    meeting, done, entered = threading.Barrier(2, timeout=30), [], []
    work = [meeting.wait, meeting.wait, *(partial(done.append, n) for n in range(50))]
    in_threads(list(map(Job, work)), 2, entered.append, print)
    assert (sorted(done), sorted(entered)) == (list(range(50)), [0, 1])


def test_the_first_failure_is_raised_though_it_came_last():
    meeting = threading.Barrier(2, timeout=30)

    def fail(error, delay):
        meeting.wait()
        time.sleep(delay)
        raise error

    jobs = [Job(partial(fail, IndexError(), 0.05)), Job(partial(fail, KeyError(), 0))]
    with pytest.raises(IndexError):
        in_threads(jobs, 2, lambda _: None, print)


def test_a_job_starts_only_after_those_that_it_needs():
    random, done = Random(1), set()

    def work(number, needs):
        assert done.issuperset(needs)
        time.sleep(number % 3 / 2000)
        done.add(number)

    needs = [random.sample(range(number), min(number, random.randint(0, 3))) for number in range(200)]
    in_threads([Job(partial(work, *each), each[1]) for each in enumerate(needs)], 3, lambda _: None, print)
    assert len(done) == 200


def test_a_failure_keeps_later_jobs_from_starting_but_not_earlier_ones():
    failed, done = threading.Event(), []

    def fail():
        failed.set()
        raise KeyError

    slow, earlier = Job(lambda: (failed.wait(30), time.sleep(0.05))), Job(partial(done.append, "earlier"), [0])
    with pytest.raises(KeyError):
        in_threads([slow, earlier, Job(fail), Job(partial(done.append, "later"), [2])], 2, lambda _: None, print)
    assert done == ["earlier"]
