"""Work is done on other threads, which are used again."""

import gc
import multiprocessing
import os
import threading
import time
import weakref

import pytest

from magicshapes.runtime.support.interrupts import interruptible


def test_a_thread_serves_again_also_after_a_failure():
    first = interruptible(threading.get_ident)
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0)
    assert interruptible(threading.get_ident) == first != threading.get_ident()


def test_work_that_is_left_running_holds_up_no_other():
    release = threading.Event()

    def give_up():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        interruptible(release.wait, check=give_up)
    assert interruptible(lambda: interruptible(release.is_set)) is False
    release.set()


def test_a_waiting_thread_holds_no_result():
    result = weakref.ref(interruptible(threading.Event))
    for _ in range(1000):
        if result() is None:
            break
        gc.collect()
        time.sleep(0.01)
    assert result() is None


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_starts_threads_of_its_own():
    interruptible(os.getpid)
    child = multiprocessing.get_context("fork").Process(target=interruptible, args=[os.getpid], daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
