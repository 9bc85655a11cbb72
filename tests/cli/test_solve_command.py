"""What `solve` shows while it runs, and what it returns after Ctrl-C."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest
from support import TINY, is_feasible, wait_until

import orbench

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")

# This solver yields a bound and the cover {0, 3} with cost 4. It then creates the file `stalled`,
# and never returns. It answers twice, because Ctrl-C discards an answer that is being checked.
STALLING = """
import pathlib, time, orbench

def solve(task, answer=True):
    if answer:
        yield from [orbench.Bound(2), [0, 3]] * 2
    pathlib.Path("stalled").touch()
    time.sleep(600)
"""


@pytest.fixture(autouse=True)
def files(isolated):
    orbench.save(TINY, "tiny.txt")
    Path("my.py").write_text(STALLING)


def start(*arguments, stderr=subprocess.PIPE):
    command = [sys.executable, "-m", "orbench", "solve", *arguments, "--time-limit=300"]
    # A shell's background job (`cmd &`) ignores SIGINT, so the default handler is restored.
    return subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def interrupt(process, how=signal.SIGINT):
    process.send_signal(how)
    try:
        printed, said = process.communicate(timeout=30)
    except subprocess.TimeoutExpired:  # Python drops an interrupt in a callback of Numba's compiler
        process.send_signal(how)
        printed, said = process.communicate(timeout=60)
    assert process.returncode == 130, said
    return printed, said


@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM"])
def test_ctrl_c_prints_and_writes_the_best_solution(how):
    process = start("tiny.txt", "--solver=my.py:solve", "--json", "--output=best.txt")
    wait_until(Path("stalled").exists)
    printed, said = interrupt(process, getattr(signal, how))
    record = json.loads(printed)
    assert (record["status"], record["objective"], record["bound"]) == ("feasible", 4, 2)
    assert Path("best.txt").read_text().split() == ["1", "4"]
    # The only line says how the file was read. No status line is written to a pipe.
    assert len(said.splitlines()) == 1


def test_ctrl_c_before_any_solution_leaves_an_earlier_file_alone():
    Path("best.txt").write_text("2 3")
    process = start("tiny.txt", "--solver=my.py:solve[answer=false]", "--output=best.txt")
    wait_until(Path("stalled").exists)
    assert "interrupted" in interrupt(process)[0]
    assert Path("best.txt").read_text() == "2 3"


def test_a_terminal_shows_the_search_as_it_goes_and_ctrl_c_keeps_what_it_showed():
    hard = orbench.hypercube_instance(8)
    orbench.save(hard, "hard.txt")
    screen, terminal = os.openpty()
    process, shown = start("hard.txt", "--json", stderr=terminal), ""
    os.close(terminal)
    while not (line := re.search(r"best (\d+), bound \d+, [\d.]+ of 300 s", shown)):
        shown += os.read(screen, 4096).decode(errors="replace")

    def drain():
        with suppress(OSError), os.fdopen(screen, "rb") as rest:
            rest.read()

    threading.Thread(target=drain, daemon=True).start()
    record = json.loads(interrupt(process)[0])
    assert is_feasible(hard, "cover", record["solution"])
    assert len(record["solution"]) <= int(line[1])


def test_in_the_library_ctrl_c_carries_the_best_solution():
    def press_ctrl_c():
        wait_until(Path("stalled").exists)
        signal.raise_signal(signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press_ctrl_c, daemon=True).start()
    try:
        with pytest.raises(orbench.Interrupted) as caught:
            orbench.solve(TINY, solver="my.py:solve", time_limit=300)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (caught.value.result.solution, caught.value.result.objective) == ([0, 3], 4)


def test_a_solution_that_cannot_be_written_is_still_printed(cli):
    assert "sets: 2 3" in cli("solve", "tiny.txt", "--output=my.py/best.txt", status=2).stdout


def test_labels_cannot_pass_for_other_labels_or_steer_the_terminal(cli):
    rows = ['"a, b",x', '"two\nlines",y', "\x1b[2J,\x1b[31m", "plain,z"]
    Path("odd.csv").write_text("\n".join(["set,element", *rows]))
    printed = cli("solve", "odd.csv", "--explain").stdout
    assert r"sets: 'a, b', 'two\nlines', '\x1b[2J', plain" in printed
    assert "\x1b" not in printed and len(printed.splitlines()) == 8
    assert "\x1b" not in cli("solve", "odd.csv", "--forbid", "\x1b[2J", status=1).stdout
