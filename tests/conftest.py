import os
import signal
import subprocess
import threading
from pathlib import Path

import pytest

import subgrad as sg
from benchmarks.problems.families import DATA

pytest.register_assert_rewrite("verifier", "dual_function", "paper_transcription")

NO_DATA = "the public test problems are absent: docs/test-data.md says how to get them"


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if not DATA.is_dir() and any("data" in report.keywords for report in skipped):
        terminalreporter.write_line(f"Some tests were skipped because {NO_DATA}.")


def pytest_runtest_setup(item):
    if item.get_closest_marker("data") and not DATA.is_dir():
        pytest.skip(NO_DATA)
    if item.get_closest_marker("slow") and not os.environ.get("SUBGRAD_SLOW_TESTS"):
        pytest.skip("takes minutes; run by `make fuzz`")


@pytest.fixture(scope="session")
def c_library(tmp_path_factory):
    """The path of oracles.c, compiled against the installed header."""
    library, source = (
        tmp_path_factory.mktemp("c") / "oracles.so",
        Path(__file__).parent / "support" / "oracles.c",
    )
    compiler = os.environ.get("CC", "cc")
    subprocess.run(
        [
            compiler,
            "-O2",
            "-shared",
            "-fPIC",
            "-Werror",
            "-I",
            sg.get_include(),
            source,
            "-o",
            library,
            "-lm",
        ],
        check=True,
    )
    return str(library)


@pytest.fixture
def ctrl_c():
    """Sends SIGINT after some seconds, which a shell's background job would otherwise ignore."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timers = []

    def send_after(seconds):
        timers.append(threading.Timer(seconds, signal.raise_signal, [signal.SIGINT]))
        timers[-1].start()

    yield send_after
    for timer in timers:
        timer.cancel()
        timer.join()
    signal.signal(signal.SIGINT, previous)
