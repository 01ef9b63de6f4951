"""Every combination of objective, regularizer, block and domain, with default settings."""

import itertools

import cvxpy_peer
import numpy as np
import planted_problems
import pytest
import verifier

import subgrad as sg


@pytest.mark.parametrize("objective", planted_problems.OBJECTIVES)
@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
def test_planted_optima(objective, domain):
    for seed, (regularizer, block) in enumerate(
        itertools.product(planted_problems.REGULARIZERS, planted_problems.BLOCKS)
    ):
        problem = planted_problems.plant(seed, 6, objective, regularizer, (block,), domain)
        result = verifier.minimize(**problem.arguments, **problem.known())
        assert result.success, (regularizer, block)


@pytest.mark.parametrize("block", planted_problems.BLOCKS[1:])
@pytest.mark.parametrize("objective", ["linear", "quadratic", "norm2"])
@pytest.mark.parametrize("seed", range(3))
def test_planted_multipliers(block, objective, seed):
    """A smooth objective and few active constraints make them unique."""
    problem = planted_problems.plant(seed, 8, objective, "l2", (block,), "space")
    result = verifier.minimize(**problem.arguments)
    found, expected = result.multipliers[0], problem.multipliers[0]
    if isinstance(found, dict):
        found = [found.get(i, 0) for i in range(expected.size)]
    assert found == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("objective", planted_problems.OBJECTIVES)
@pytest.mark.parametrize("block", planted_problems.BLOCKS)
def test_against_highs_and_clarabel(objective, block):
    """The objective comes from another seed, so that nothing about the solution is planted."""
    for seed, regularizer in enumerate(planted_problems.REGULARIZERS):
        domain = planted_problems.DOMAINS[
            (
                3 * planted_problems.BLOCKS.index(block)
                + planted_problems.OBJECTIVES.index(objective)
                + seed
            )
            % 9
        ]
        ours, other = (
            planted_problems.plant(seed + shift, 5, objective, regularizer, (block,), domain)
            for shift in (0, 100)
        )
        twin = ours.twin | {"objective": other.twin["objective"]}
        status, optimum, _ = cvxpy_peer.solve(5, **twin)
        result = verifier.minimize(**ours.arguments | {"objective": other.arguments["objective"]})
        if "unbounded" in status:
            assert result.status == "unbounded" or (
                block in ("indexed", "separation") and not result.success
            )
            continue
        assert result.success
        assert result.fun == pytest.approx(optimum, rel=1e-5, abs=1e-5)
        assert result.bound <= optimum + 1e-7 * max(1, abs(optimum))
        # The multipliers are nearly optimal: the dual function reaches the bound at them.
        if domain in planted_problems.BOUNDED and block not in ("none", "function", "composite"):
            assert cvxpy_peer.dual_value(result.multipliers, 5, **twin) == pytest.approx(
                optimum, rel=1e-5, abs=1e-5
            )


def test_maximize_subtracts_the_regularizer():
    result = verifier.maximize(sg.Quadratic(-np.eye(2), [3, 0.5]), regularizer=sg.L1(1), optimum=2)
    assert result.x == pytest.approx([2, 0], abs=1e-9)
    assert result.history["fun"][-1] == result.fun == pytest.approx(2)
