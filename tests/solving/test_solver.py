"""A `Solver` answers as a fresh solve would, whatever it has been through."""

import gc
import os
import pickle
import threading
import time
import weakref

import known_failures
import numpy as np
import pytest
import solver_histories
import verifier

import subgrad as sg
from benchmarks.problems import families, loss_families, repeated_families

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "150")) // 3
FAR_FIRST_STEPS = (1292, 1550)
"""A solve is stopped after one barrier step far out, where the next must not start."""
CONSTANT_OBJECTIVE = (622, 1450)
"""Its multipliers must be zero, and not rounding."""
LATE_WISH = 869
"""The bundle method is asked for a feasibility step just as it takes one anyway."""
FAILURES = {1946: "the bound is true, but huge multipliers barely reproduce it"}


@pytest.mark.parametrize(
    "seed",
    known_failures.cases(
        sorted({*range(EXAMPLES), *FAR_FIRST_STEPS, *CONSTANT_OBJECTIVE, LATE_WISH}), FAILURES
    ),
)
def test_fuzz_a_history(seed):
    solver_histories.run(seed)


def agrees(result, **parts):
    solver_histories.assert_agree(verifier.verify(result, **parts), sg.minimize(**parts))
    assert result.success
    return result


def distance_oracle(target, calls):
    def oracle(x):
        calls.append(x.copy())
        return np.abs(x - target).sum(), np.sign(x - target)

    return oracle


@pytest.fixture(scope="module")
def tall():
    return families.tangent(60000, 10)


def test_a_small_change_reads_no_rows(tall):
    parts = tall.arguments()
    solver = sg.Solver(**parts)
    assert solver.solve().passes >= 1
    parts["objective"] = sg.Linear(tall.c + 0.01)
    solver.update(objective=parts["objective"])
    assert agrees(solver.solve(), **parts).passes < 0.1
    parts["constraints"] = sg.LinearConstraints(tall.A, ub=tall.b - 1e-4)
    solver.update(constraints=parts["constraints"])
    assert agrees(solver.solve(), **parts).passes < 0.1


@pytest.mark.parametrize("count", [1, 30000])
def test_a_far_row_whose_limit_comes_in_is_seen(tall, count):
    solver = sg.Solver(**tall.arguments())
    x = solver.solve().x
    slack = tall.b - tall.A @ x
    far = np.argsort(slack)[-count:]
    b = tall.b.copy()
    b[far] -= 0.01
    b[far[-1]] -= slack[far[-1]]
    parts = tall.arguments() | {"constraints": sg.LinearConstraints(tall.A, ub=b)}
    solver.update(constraints=parts["constraints"])
    assert agrees(solver.solve(), **parts).multipliers[0][far[-1]] > 0


def test_a_vector_that_has_changed_in_place_counts_once_it_is_passed_anew():
    c, A, ub = np.array([-1.0, -1.0]), np.eye(2), np.array([1.0, 2.0])
    solver = sg.Solver(sg.Linear(c), constraints=sg.LinearConstraints(A, ub=ub))
    c[0], ub[1] = -10, 5
    assert solver.solve().fun == pytest.approx(-3)
    solver.update(objective=sg.Linear(c))
    assert solver.solve().fun == pytest.approx(-12)
    solver.update(constraints=sg.LinearConstraints(A, ub=ub))
    result = solver.solve()
    assert result.fun == pytest.approx(-15)
    result.x[:] = np.nan
    assert solver.solve().fun == pytest.approx(-15)


def test_a_new_matrix_at_the_address_of_the_last_is_new():
    solver = sg.Solver(sg.Linear([-1.0]))
    for k in range(1, 30):
        solver.update(constraints=())
        solver.update(constraints=sg.LinearConstraints(np.array([[float(k)]]), ub=1))
        assert solver.solve().fun == pytest.approx(-1 / k)


def test_maximize():
    solver = sg.Solver(sg.Linear([1, 2]), domain=sg.Box(0, 1), maximize=True)
    assert solver.solve().fun == pytest.approx(3)
    solver.update(regularizer=sg.L1(1.5))
    assert solver.solve().fun == pytest.approx(0.5)


def test_a_path_of_quantiles_takes_fewer_passes_than_its_cold_solves():
    fit = loss_families.quantile(30000, 5)
    solver = sg.Solver(sg.Quantile(fit.A, fit.b, 0.3))
    solver.solve()
    warm = cold = 0
    for q in np.arange(0.305, 0.4, 0.005):
        loss = sg.Quantile(fit.A, fit.b, q)
        solver.update(objective=loss)
        warm += agrees(solver.solve(), objective=loss).passes
        cold += sg.minimize(loss).passes
    assert warm < 0.7 * cold


@pytest.mark.parametrize("twin", [1.0, 1e-7])
def test_a_lasso_path_keeps_a_gram_matrix_unless_that_would_lose_digits(twin):
    X, y, weights = repeated_families.lasso(1500, 20)
    X[:, 1] = X[:, 0] + twin * X[:, 1]
    loss = sg.SumSquares(X, y)
    solver = sg.Solver(loss)
    for weight in (*weights[::4], 0):
        solver.update(regularizer=sg.L1(weight))
        result = agrees(solver.solve(), objective=loss, regularizer=sg.L1(weight))
        assert (result.stats["rows_kept"] < 100) == (twin == 1)


def test_an_oracles_cuts_are_kept():
    calls = []
    oracle = distance_oracle(np.arange(8.0), calls)
    solver = sg.Solver(oracle, np.zeros(8), domain=sg.Box(-10, 10))
    first = solver.solve()
    solver.update(domain=sg.Box(-10, 6))
    second = agrees(solver.solve(), objective=oracle, x0=np.zeros(8), domain=sg.Box(-10, 6))
    assert second.fun == pytest.approx(1)
    assert second.nfev < first.nfev / 2


def test_solves_of_a_few_steps_add_up():
    target = np.arange(20.0)
    solver = sg.Solver(distance_oracle(target, []), np.zeros(20))
    statuses = [solver.solve(max_iter=4).status for _ in range(30)]
    assert statuses[0] == "iteration_limit"
    assert statuses[-1] == "optimal"
    assert solver.solve().x == pytest.approx(target, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"objective": sg.Linear([1, 2, 3])}, "objective"),
        ({"objective": None}, "objective"),
        ({"domain": sg.Box(np.zeros(3), 1)}, "domain"),
        ({"constraints": sg.LinearConstraints(np.eye(3), ub=1)}, "constraints"),
        ({"regularizer": 3}, "regularizer"),
        ({"objective": sg.Linear([5, 5]), "constraints": [4]}, "constraints"),
    ],
)
def test_a_failed_update_leaves_the_solver_as_it_was(change, named):
    solver = sg.Solver(sg.Linear([-1, -2]), domain=sg.Box(0, 1))
    with pytest.raises((TypeError, ValueError), match=named):
        solver.update(**change)
    with pytest.raises(ValueError, match="constraints"):
        solver.add_constraints(sg.LinearConstraints(np.eye(3), ub=0))
    assert solver.solve().fun == pytest.approx(-3)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("at", [1, 2, 5])
def test_it_goes_on_after_an_oracle_has_raised(error, at):
    calls = []
    inner = distance_oracle(np.arange(6.0), calls)

    def oracle(x):
        answer = inner(x)
        if len(calls) == at:
            raise error
        return answer

    solver = sg.Solver(oracle, np.zeros(6))
    with pytest.raises(error):
        solver.solve()
    assert agrees(solver.solve(), objective=oracle, x0=np.zeros(6)).fun < 1e-5


def test_a_second_thread_is_refused():
    errors = []

    def intrude():
        for call in (solver.solve, solver.update):
            with pytest.raises(RuntimeError, match="in use") as caught:
                call()
            errors.append(caught.value)

    def callback(state):
        thread = threading.Thread(target=intrude)
        thread.start()
        thread.join()

    solver = sg.Solver(distance_oracle(np.ones(3), []), np.zeros(3))
    assert solver.solve(callback=callback).success
    assert len(errors) >= 2


def test_it_is_not_pickled_but_its_results_are(tall):
    solver = sg.Solver(**tall.arguments())
    with pytest.raises(TypeError, match="pickled"):
        pickle.dumps(solver)
    result = solver.solve()
    assert (pickle.loads(pickle.dumps(result)).multipliers[0] == result.multipliers[0]).all()


def test_it_lets_go_of_what_has_been_replaced():
    A = np.eye(2)
    watch = weakref.ref(A)
    solver = sg.Solver(sg.Linear([-1, -1]), constraints=sg.LinearConstraints(A, ub=1))
    solver.solve()
    solver.update(constraints=sg.LinearConstraints(2 * A, ub=1))
    del A
    gc.collect()
    assert watch() is None
    assert solver.solve().fun == pytest.approx(-1)


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="needs Linux")
def test_neither_threads_nor_memory_pile_up():
    def resident_pages():
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1])

    problem, r = families.tangent(60000, 5), np.random.default_rng(0)
    threads, python_threads = len(os.listdir("/proc/self/task")), threading.active_count()
    solver = sg.Solver(**problem.arguments(), threads=2)
    pages = []
    for _ in range(3):
        for _ in range(700):
            solver.update(objective=sg.Linear(r.standard_normal(5)))
            assert solver.solve().success
        pages.append(resident_pages())
    assert pages[2] - pages[1] < 100
    solver.solve_many(map(sg.Linear, r.standard_normal((40, 5))))
    assert threading.active_count() <= python_threads
    # Python's join returns a moment before the kernel has ended the thread.
    deadline = time.monotonic() + 5
    while len(os.listdir("/proc/self/task")) > threads and time.monotonic() < deadline:
        time.sleep(0.001)
    assert len(os.listdir("/proc/self/task")) <= threads


def test_a_warm_start_is_safe_whatever_has_changed(tall):
    last = sg.minimize(**tall.arguments())
    other = families.tangent(500, 10, seed=1).arguments()
    for constraints in ([], [sg.Constraint(sg.Linear(tall.c), 1)], [other["constraints"]]):
        parts = other | {"constraints": constraints}
        agrees(sg.minimize(**parts, warm_start=last), **parts)


def test_a_warm_start_brings_the_active_rows(tall):
    cold = sg.minimize(**tall.arguments())
    warm = agrees(sg.minimize(**tall.arguments(), warm_start=cold), **tall.arguments())
    assert warm.nit <= 2 < cold.nit
