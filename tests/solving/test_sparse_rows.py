"""Very many sparse rows in many variables, against row generation around a peer."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp
from verifier import minimize

import subgrad as sg
from benchmarks.peers.sparse_peers import clarabel_row_generation, highs_row_generation
from benchmarks.problems.sparse_families import concave, crossing_quantiles, ring_grid
from subgrad import _core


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


def test_a_large_operator_takes_a_few_products(request):
    pytest.importorskip("highspy")
    problem = ring_grid(1000, 1000, 3)
    result = sg.minimize(**problem.arguments())
    products = problem.after_outages.products
    assert result.success
    assert result.fun == pytest.approx(highs_row_generation(problem), rel=1e-6)
    if _core.simd == "baseline":
        reason = "with this rounding the duals take ten repairs, and 20 products"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=False))
    assert products <= 12


@pytest.mark.parametrize("is_near", [True, False])
def test_fits_side_by_side_from_a_warm_start(is_near):
    X, y = crossing_quantiles(3000, 5)
    levels = [0.2, 0.4, 0.6, 0.8]
    alone = [minimize(sg.Quantile(X, y, q)) for q in levels]
    picks = sp.eye_array(4, format="csr")
    losses = [sg.Quantile(sp.kron(picks[[k]], X), y, q) for k, q in enumerate(levels)]
    start = np.concatenate([fit.x for fit in alone]) if is_near else np.full(20, 50.0)
    result = minimize(sum(losses), warm_start=dataclasses.replace(alone[0], x=start))
    assert result.success
    assert result.fun == pytest.approx(sum(fit.fun for fit in alone), rel=2e-6)
    assert not is_near or result.stats["rows_kept"] < 1500
