"""Netlib's LPs and Maros and Mészáros's QPs: solved, and truthful wherever they are stopped."""

import pytest
import verifier

from benchmarks.problems import public

QUICK = {
    "netlib_more": "agg2 bandm beaconfd brandy forplan scagr25 scorpion seba share1b standata",
    "maros_meszaros": "CVXQP3_S DPKLO1 DUALC2 GOULDQP2 HS118 HS268 HS52 PRIMALC5 QAFIRO QCAPRI "
    "QISRAEL QPCBOEI2 QSCAGR25 QSHARE2B TAME",
}
PRECISION = {"netlib_more": 0, "maros_meszaros": 1e-6}
"""Of the recorded optima, beyond the seven digits that the verifier trusts."""

pytestmark = [
    pytest.mark.data,
    pytest.mark.parametrize(
        ("collection", "name"),
        [
            pytest.param(collection, name, marks=() if name in quick.split() else pytest.mark.slow)
            for collection, quick in QUICK.items()
            for name in public.optima(collection)
        ],
    ),
]


def arguments(collection, name):
    optimum = public.optima(collection)[name]
    known = {"optimum": optimum, "slack": PRECISION[collection] * abs(optimum)}
    return public.read(collection, name).arguments() | known


def test_it_is_solved(collection, name, request):
    if name == "greenbea":
        reason = "its solution lies far out along a faint slope, and most roundings of it stall"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=False))
    result = verifier.minimize(**arguments(collection, name))
    assert result.success, result


def test_no_stop_makes_a_false_claim(collection, name):
    problem = arguments(collection, name)
    for steps in (0, 1, 2, 4, 9, 25):
        result = verifier.minimize(**problem, max_iter=steps)
        assert result.nit <= steps
        if result.success:
            break
