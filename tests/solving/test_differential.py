"""Random CVXPY models with nothing planted, against Clarabel and HiGHS."""

import os

import known
import models
import pytest

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "200"))
BELOW_ZERO = "the bound lies just below 0, where the multipliers prove exactly 0"
FAILURES = {
    **dict.fromkeys([558, 876, 1620, 1961, 2335, 2818, 3849, 4224, 4828], BELOW_ZERO),
    **known.on("avx2", {3194: BELOW_ZERO}),
    **known.on("avx512", {4134: BELOW_ZERO}),
    **dict.fromkeys([3698, 4160], "stalls: only a column of noise could meet a cap"),
}


@pytest.mark.parametrize("seed", known.cases(range(EXAMPLES), FAILURES))
def test_fuzz_a_model(seed):
    model = models.draw(seed)
    print(model.description)  # shown if it fails
    result, offset = models.solve(model, time_limit=60)
    models.assert_no_false_claim(model, result, offset)
    assert result.status in ("optimal", "infeasible", "unbounded"), result.message
