"""Random CVXPY models with nothing planted, against Clarabel and HiGHS."""

import os

import curved_models
import known_failures
import pytest
import random_models

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "200"))
BELOW_ZERO = "the bound lies just below 0, where the multipliers prove exactly 0"
FAILURES = {
    2335: BELOW_ZERO,
    **known_failures.on("avx512", {4895: BELOW_ZERO}),
    **dict.fromkeys([3698, 4160], "stalls: only a column of noise could meet a cap"),
}


@pytest.mark.parametrize("seed", known_failures.cases(range(EXAMPLES), FAILURES))
def test_fuzz_a_model(seed):
    model = random_models.draw(seed)
    print(model.description)  # shown if it fails
    result, offset = random_models.solve(model, time_limit=60)
    random_models.assert_no_false_claim(model, result, offset)
    assert result.status in ("optimal", "infeasible", "unbounded"), result.message


CURVED_FAILURES = dict.fromkeys(
    [205, 1140, 1370, 1627, 2882, 3401, 4402, 4703],
    "stalls: a logistic loss on a few separated rows has no minimum",
)


@pytest.mark.parametrize("seed", known_failures.cases(range(EXAMPLES), CURVED_FAILURES))
def test_fuzz_a_model_with_exponential_or_power_cones(seed):
    result, clarabels = curved_models.check(seed)
    if clarabels in ("optimal", "infeasible"):
        assert result.status == clarabels, result.message
