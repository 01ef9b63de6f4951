"""Threads, forks and memory. What needs a process of its own reads /proc, so it runs on Linux."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import planted_problems
import pytest
import verifier

import subgrad as sg
from benchmarks.problems import families

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

PRELUDE = """
import os, numpy as np, subgrad as sg
from benchmarks.problems import families
from benchmarks.problems import oracles
from benchmarks.memory import extra_megabytes, status
"""


def run(code):
    root = Path(__file__).parents[2]
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(code)],
        cwd=root,
        capture_output=True,
        text=True,
        timeout=250,
        check=False,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("method", ["auto", "fixed-step-switching"])
def test_python_threads_share_one_problem(method):
    problems = [
        families.tangent(60_000, 10).arguments(),
        planted_problems.plant(1, 6, "oracle", "l1", ("separation", "cones")).arguments,
    ]
    alone = [
        verifier.minimize(**arguments, method=method, max_iter=500).x.tolist()
        for arguments in problems
    ]
    with ThreadPoolExecutor(6) as pool:
        together = pool.map(
            lambda arguments: sg.minimize(**arguments, method=method, max_iter=500).x.tolist(),
            problems * 6,
        )
    assert list(together) == alone * 6


def test_a_solve_inside_an_oracle():
    def support(y):  # of the square [-1, 1]^2, less a linear term, plus a curvature
        inner = sg.maximize(sg.Linear(y), domain=sg.Box(-1, 1))
        return inner.fun - 3 * y[0] + y @ y / 2, inner.x - (3, 0) + y

    assert verifier.minimize(support, [1, 1], optimum=-2).x == pytest.approx([2, 0], abs=1e-2)


@linux
def test_a_forked_child_solves_after_the_parent_used_threads():
    code = """
        import multiprocessing
        arguments = families.tangent(200_000, 10).arguments()
        def solve():
            return sg.minimize(**arguments)
        first = solve()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply(solve).x.tolist() == first.x.tolist())
    """
    assert run(code) == "True"


@linux
def test_threads_keep_to_the_affinity():
    code = """
        arguments, allowed = families.tangent(200_000, 10).arguments(), os.sched_getaffinity(0)
        before = status("Threads")
        for processors in (allowed, {min(allowed)}):
            os.sched_setaffinity(0, processors)
            counts = []
            count = lambda _: counts.append(status("Threads"))
            sg.minimize(**arguments, threads=64, callback=count)
            print(max(counts) - before + 1 == min(len(processors), 64))
            print(status("Threads") == before)
    """
    assert run(code).split() == ["True"] * 4


@linux
@pytest.mark.parametrize("variable", ["OMP_NUM_THREADS", "LOKY_MAX_CPU_COUNT"])
def test_the_default_threads_keep_to_the_environment(variable):
    """loky puts the second beside a container's quota."""
    code = f"""
        os.environ["{variable}"] = "1"
        arguments = families.tangent(200_000, 10).arguments()
        counts = [status("Threads")]
        sg.minimize(**arguments, callback=lambda _: counts.append(status("Threads")))
        print(len(counts) > 1, max(counts) - counts[0])
    """
    assert run(code) == "True 0"


@linux
def test_many_solves_leak_nothing():
    code = """
        arguments = families.tangent(30, 3).arguments()
        family = sg.Separation(lambda x: [((1, 2), x[0] - 1, [1.0])])
        def third(x):
            return abs(x[0]), np.sign(x), x
        def failing(x):
            raise ValueError(np.ones(100))
        def solves(count):
            for _ in range(count):
                sg.minimize(**arguments)
                sg.minimize(third, [1.0], constraints=family, max_iter=3, callback=id)
                for bad in (failing, lambda x: (np.nan, x)):
                    try:
                        sg.minimize(bad, [1.0], method="subgradient")
                    except ValueError:
                        pass
        solves(300)
        print(extra_megabytes(lambda: solves(2500)))
    """
    assert float(run(code)) < 0.5


@linux
@pytest.mark.parametrize(
    "method",
    [
        "sg.FixedStepSwitching(sg.DiminishingSteps())",
        "sg.ProjectionSwitching()",
        "sg.FixedStepSwitching(sg.RestartedSteps())",
        "sg.UnboundedSwitching()",
    ],
)
def test_a_million_steps_need_no_more_memory_than_a_thousand(method):
    code = f"""
        arguments = families.tangent(300, 4).arguments() | {{"method": {method}, "tol": 0}}
        sg.minimize(**arguments, max_iter=1000)
        print(extra_megabytes(lambda: sg.minimize(**arguments, max_iter=10**6)))
    """
    assert float(run(code)) < 0.5


@linux
@pytest.mark.parametrize(
    ("setup", "call", "most"),
    [
        ("p = families.tangent(10**6, 50)", "**p.arguments()", 50),
        ("p = families.lad(10**6, 5)", "sg.Norm(p.A, p.b, 1)", 8 + 8),  # with its multipliers
        ("p = families.lad(10**6, 5)", "sg.Norm(p.A, p.b, np.inf)", 8),
        ("p = oracles.chained_cb3(10**5)", "p.oracle, np.linspace(0, 2, 10**5), max_iter=60", 250),
    ],
)
def test_memory_beyond_the_data(setup, call, most):
    assert float(run(f"{setup}\nprint(extra_megabytes(lambda: sg.minimize({call})))")) < most


@linux
def test_a_failed_allocation_is_an_error():
    code = """
        import resource
        resource.setrlimit(resource.RLIMIT_AS, ((status("VmSize") << 10) + (300 << 20), -1))
        for size in (10**7, 10**9):
            try:
                sg.minimize(lambda x: (x @ x, 2 * x), domain=sg.Simplex(size))
            except MemoryError:
                print("refused")
        print(sg.minimize(sg.Linear([1]), domain=sg.Box(0, 1)).status)
    """
    assert run(code).split() == ["refused", "refused", "optimal"]


def test_importing_loads_nothing_optional():
    code = "import sys, subgrad; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert (
        np.intersect1d(loaded, ["scipy", "cvxpy", "dask", "highspy", "matplotlib", "tqdm"]).size
        == 0
    )
    assert "subgrad._core" in loaded
