"""Very many sparse rows in many variables, against row generation around a peer."""

import pytest
from verifier import minimize

import subgrad as sg
from benchmarks.peers.sparse_peers import clarabel_row_generation, highs_row_generation
from benchmarks.problems.sparse_families import concave, ring_grid


@pytest.mark.parametrize(("units", "inputs"), [(100, 2), (150, 1), (70, 4)])
def test_concave_regression(units, inputs):
    pytest.importorskip("clarabel")
    problem = concave(units, inputs, seed=units)
    result = minimize(**problem.arguments())
    assert result.success
    assert result.fun == pytest.approx(clarabel_row_generation(problem), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_dispatch_under_outages(seed):
    pytest.importorskip("highspy")
    problem = ring_grid(120, 120, seed)
    optimum = highs_row_generation(problem)
    for result in minimize(**problem.stored().arguments()), sg.minimize(**problem.arguments()):
        assert result.success
        assert result.fun == pytest.approx(optimum, rel=1e-6)
