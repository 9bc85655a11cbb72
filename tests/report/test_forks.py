"""Tests of the parallel map. Each runs in a new interpreter, because pytest may have threads."""

import subprocess
import sys
from pathlib import Path

import pytest
from support import is_gone, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks are made only on Linux")

PRELUDE = """
import os, threading, time
from orbench.report.forks import forked_map
parent = os.getpid()
"""


def printed(code):
    done = subprocess.run([sys.executable, "-c", PRELUDE + code], capture_output=True, text=True)
    return (done.stdout + done.stderr).strip()


def test_the_values_keep_their_order_and_come_from_every_core():
    code = """
values, pids = zip(*forked_map(lambda i: (i * i, os.getpid()), range(7), 3))
print(*values, len(set(pids)))"""
    assert printed(code) == "0 1 4 9 16 25 36 3"


def test_a_slow_item_does_not_hold_up_the_others():
    code = """
def wait_for_the_last(i):
    open(f"began-{i}", "w").close()
    deadline = time.monotonic() + 60
    while i == 0 and not os.path.exists("began-4") and time.monotonic() < deadline:
        time.sleep(0.01)
    return os.getpid() == parent
print(*forked_map(wait_for_the_last, range(5), 2))"""
    assert printed(code) == "True False False False False"


@pytest.mark.parametrize(
    "fault",
    [
        "square = lambda i: i * i if os.getpid() == parent else os.kill(os.getpid(), 9)",
        "square = lambda i: i * i; os.fork = lambda: os.close(-1)",
    ],
    ids=["killed", "refused"],
)
def test_what_a_fork_does_not_deliver_is_computed_anyway(fault):
    assert printed(f"{fault}\nprint(*forked_map(square, range(4), 2))") == "0 1 4 9"


def test_an_error_in_a_fork_is_raised_once_by_the_caller():
    assert printed("forked_map(lambda i: 1 / i, [1, 0], 2)").count("ZeroDivisionError") == 1


def test_a_process_with_threads_is_not_forked():
    code = """
threading.Thread(target=time.sleep, args=[60], daemon=True).start()
print(forked_map(lambda _: os.getpid() == parent, range(2), 2))"""
    assert printed(code) == "[True, True]"


def test_a_fork_ends_by_itself_when_its_parent_is_killed():
    code = """
def large(i):
    if i == 0:
        os.kill(parent, 9)
    print(os.getpid(), flush=True)
    return bytes(2**22)
forked_map(large, range(2), 2)"""
    with Path("pid").open("w") as file:
        subprocess.run([sys.executable, "-c", PRELUDE + code], stdout=file)
    wait_until(Path("pid").read_text)
    wait_until(lambda: is_gone(Path("pid").read_text()))
