"""Limits, callbacks and Ctrl-C all leave the best point, truthfully described."""

import ctypes
import itertools
import time

import numpy as np
import pytest
import verifier
from c_signature import ORACLE
from scipy import LowLevelCallable

import subgrad as sg
from benchmarks.problems import families, oracles

PAPER = ["double-step", "projection-switching", "fixed-step-switching", "unbounded-switching"]


@pytest.mark.data
@pytest.mark.parametrize(
    "limit", [{"time_limit": 0.01}, {"time_limit": 0}, {"max_iter": 0}, {"max_iter": 1}]
)
@pytest.mark.parametrize("method", ["auto", "fixed-step-switching"])
def test_limits_on_rail507(limit, method):
    result = verifier.minimize(
        **families.rail507().arguments(), method=method, **limit, optimum=-172.1455667
    )
    assert result.status == ("time_limit" if "time_limit" in limit else "iteration_limit")
    assert result.nit == limit.get("max_iter", result.nit)


@pytest.mark.parametrize("method", ["auto", "subgradient", "unbounded-switching", sg.Polyak(0.0)])
def test_a_slow_oracle_is_not_called_again_after_the_limit(method):
    oracle, start, _ = oracles.goffin()
    result = sg.minimize(
        lambda x: time.sleep(0.1) or oracle(x), start, method=method, time_limit=0.3
    )
    assert verifier.verify(result, oracle).status == "time_limit"
    assert result.nfev <= 3


def stop_by_raising(state):
    if state.nit == 2:
        raise StopIteration


@pytest.mark.parametrize("method", ["auto", *PAPER])
@pytest.mark.parametrize("stop", [lambda state: state.nit == 2, stop_by_raising])
def test_a_callback_sees_each_step_and_can_stop(method, stop):
    problem, states = families.tangent(5000, 8), []
    result = verifier.minimize(
        **problem.arguments(),
        method=method,
        callback=lambda state: states.append(state) or stop(state),
    )
    assert (result.status, result.nit, [state.nit for state in states]) == ("stopped", 2, [1, 2])
    for state in states:
        assert (state.fun, state.max_violation) == pytest.approx(problem.check(state.x))


@pytest.mark.parametrize("method", ["auto", "fixed-step-switching"])
def test_a_callback_that_only_scribbles_changes_nothing(method):
    arguments = families.tangent(5000, 8).arguments() | {"method": method, "max_iter": 300}
    assert (
        sg.minimize(**arguments, callback=lambda state: state.x.fill(np.nan)).x.tolist()
        == sg.minimize(**arguments).x.tolist()
    )


def long_runs(c_library):
    endless = {"max_iter": 10**12, "tol": 0}
    target = np.linspace(-1, 1, 3000)
    in_c = LowLevelCallable(
        ORACLE(("distance", ctypes.CDLL(c_library))), target.ctypes.data_as(ctypes.c_void_p)
    )
    root = np.random.default_rng(0).standard_normal((1500, 1500))
    yield lambda: families.tangent(3000, 1000).arguments()  # sweeps
    yield (
        lambda: (
            families.tangent(4000, 1500).arguments()
            | {"objective": sg.Quadratic(root @ root.T, 1e4 * root[0])}
        )
    )  # pivots
    yield lambda: {
        "objective": oracles.chained_cb3(20000).oracle,
        "x0": np.linspace(0, 2, 20000),
        **endless,
    }
    for method in ("auto", "subgradient", sg.Polyak(-1.0)):
        yield lambda method=method: {
            "objective": in_c,
            "x0": np.zeros(target.size),
            "method": method,
            **endless,
        }
    for method in PAPER:
        yield (
            lambda method=method: (
                families.tangent(20000, 30).arguments() | {"method": method, **endless}
            )
        )


@pytest.mark.parametrize("case", range(10))
def test_ctrl_c_ends_a_loop_of_solves(case, c_library, ctrl_c):
    runs = long_runs(c_library)  # kept, as it owns the C oracle's data
    arguments = next(itertools.islice(runs, case, None))()
    sg.minimize(
        **arguments | {"max_iter": 0}
    )  # the checks of the input are not what is interrupted
    ctrl_c(0.25)
    with pytest.raises(KeyboardInterrupt) as caught:
        [sg.minimize(**arguments, time_limit=60) for _ in range(3)]
    result = caught.value.result
    assert result.status == "stopped"
    assert np.isfinite(result.x).all()
    if not isinstance(arguments["objective"], LowLevelCallable):
        verifier.verify(result, **arguments)
    assert sg.minimize(sg.Linear([1]), domain=sg.Box(0, 1)).success


def test_ctrl_c_inside_an_oracle_keeps_the_best_point():
    oracle, start, _ = oracles.goffin()
    seen = []

    def interrupted(x):
        if len(seen) == 9:
            raise KeyboardInterrupt
        seen.append(oracle(x)[0])
        return oracle(x)

    with pytest.raises(sg.Interrupted) as caught:
        sg.minimize(interrupted, start)
    assert verifier.verify(caught.value.result, oracle).fun == min(seen)
