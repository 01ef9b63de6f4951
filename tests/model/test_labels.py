"""Labels in another order, and masks, are never passed over."""

import numpy as np
import pandas as pd
import pytest
import scipy.optimize

import subgrad as sg
from subgrad.sklearn import QuantileRegressor

X = pd.DataFrame(np.random.default_rng(0).random((9, 3)), list("rstuvwxyz"), list("abc"))
C = pd.Series([1.0, 2, 3], X.columns)
Y, P = X @ C, X.T @ X


def updated(order):
    solver = sg.Solver(sg.Linear(C), domain=sg.Box(0, 1))
    solver.add_constraints(sg.LinearConstraints(X, ub=1))
    solver.update(objective=sg.Linear(order(C)))


PAIRS = {
    "index of A and the index of b": lambda o: sg.Quantile(X, o(Y)),
    "index of A and the index of weights": lambda o: sg.CVaR(X, weights=o(Y)),
    "index of A and the index of ub": lambda o: sg.LinearConstraints(X, ub=o(Y).to_frame()),
    "index of lb and the index of ub": lambda o: sg.Box(C, o(C) + 9),
    "index of P and the columns of P": lambda o: sg.Quadratic(o(P)),
    "index of P and the index of q": lambda o: sg.Quadratic(P, o(C)),
    "columns of A and the index of c": lambda o: sg.ConeConstraints(X, c=o(C)),
    "columns of A and the index of weight": lambda o: sg.Quantile(X, Y) + sg.L1(o(C)),
    "index of c and the index of c": lambda o: sg.MaxOf([sg.Linear(C), sg.Linear(o(C))]),
    "index of c and the index of x": lambda o: sg.Linear(C)(o(C)),
    "A in objective and the index of x0": lambda o: sg.minimize(sg.Norm(X, Y), o(C)),
    "objective and the index of ub in domain": lambda o: sg.minimize(
        sg.Linear(C), domain=sg.Box(0, o(C))
    ),
    r"objective and the columns of A in constraints\[0\]": lambda o: sg.minimize(
        sg.Linear(C), constraints=sg.Constraint(sg.Norm(o(X.T).T), 1)
    ),
    r"c in objective and the columns of A in constraints\[0\]": updated,
    "index of c and the columns of A_ub": lambda o: sg.linprog(o(C), X, Y),
    "index of A_eq and the index of b_eq": lambda o: sg.linprog(C, A_eq=X, b_eq=o(Y)),
    "index of c and the index of bounds": lambda o: sg.linprog(
        C, bounds=o(pd.DataFrame({"lb": C, "ub": 9}))
    ),
}


@pytest.mark.parametrize("names", PAIRS)
def test_labels_in_another_order_are_refused(names):
    PAIRS[names](lambda labelled: labelled)
    with pytest.raises(ValueError, match=f"{names} have the same labels .* .to_numpy"):
        PAIRS[names](lambda labelled: labelled[::-1])


@pytest.mark.parametrize(
    ("rows", "others", "is_refused"),
    [
        (range(9), range(1, 10), False),
        (list("rstuvwxyz"), range(9), False),
        ([0, 0, 1, 1, 2, 2, 3, 3, 4], [0, 0, 1, 1, 2, 2, 3, 3, 4], False),
        ([0, 0, 1, 1, 2, 2, 3, 3, 4], [0, 1, 0, 1, 2, 2, 3, 3, 4], True),
        (range(9), [1, 0, *range(3, 10)], True),
        (pd.MultiIndex.from_product([C, C]), pd.MultiIndex.from_product([C, C[::-1]]), True),
    ],
)
def test_only_the_order_of_shared_labels_counts(rows, others, is_refused):
    A, b = X.set_axis(rows), Y.set_axis(others)
    if is_refused:
        with pytest.raises(ValueError, match="different orders"):
            sg.SumSquares(A, b)
    else:
        assert sg.minimize(sg.SumSquares(A, b)).x == pytest.approx(C.to_numpy(), abs=1e-4)


def test_the_estimator_ignores_the_index():
    fit = QuantileRegressor(alpha=0).fit(X, Y.set_axis(Y.index[::-1]))
    assert fit.coef_ == pytest.approx(C.to_numpy(), abs=1e-4)


A, B, ONES = X.to_numpy(), Y.to_numpy(), np.ones(3)


def fitted():
    return QuantileRegressor().fit(A, B)


MASKABLE = {
    "rows in a list": lambda m: sg.Quantile(list(m(A)), B),
    "entries in a list": lambda m: sg.Box(ub=list(m(ONES))),
    "linprog's bounds": lambda m: sg.linprog(ONES, bounds=m(np.c_[ONES, 2 * ONES])),
    "scipy_method's bounds": lambda m: scipy.optimize.minimize(
        np.sum, ONES, jac=np.ones_like, bounds=m(np.c_[ONES, 2 * ONES]), method=sg.scipy_method
    ),
    "a subgradient": lambda m: sg.minimize(lambda x: (x @ x, m(2 * x)), ONES),
    "a value": lambda m: sg.minimize(lambda x: (m(np.array(x @ x)), 2 * x), ONES),
    "a cut": lambda m: sg.minimize(
        sg.L1(), ONES, constraints=sg.Separation(lambda x: [(0, float(1 - x.sum()), m(-ONES))])
    ),
    "X of fit": lambda m: QuantileRegressor().fit(m(A), B),
    "y of fit": lambda m: QuantileRegressor().fit(A, m(B)),
    "X of predict": lambda m: fitted().predict(m(A)),
    "y of score": lambda m: fitted().score(A, m(B)),
    "groups": lambda m: fitted().bootstrap(A, B, 1, m(np.arange(9)), progress=False),
}


@pytest.mark.parametrize("name", MASKABLE)
def test_a_mask_is_never_dropped(name):
    MASKABLE[name](lambda array: np.ma.array(array, mask=False))
    with pytest.raises(ValueError, match="has masked entries"):
        MASKABLE[name](lambda array: np.ma.array(array, mask=np.arange(array.size) == 0))
