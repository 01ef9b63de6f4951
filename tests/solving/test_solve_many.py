"""`Solver.solve_many`: each result as from a solve of its own, with the passes shared."""

import threading

import numpy as np
import pytest
import solver_histories
import tqdm.auto
import verifier

import subgrad as sg
from benchmarks.problems import families

N = 12


@pytest.fixture(scope="module")
def large():
    """Enough entries for its passes to be shared."""
    return families.tangent(180000, N)


def objectives(count, n=N):
    return [sg.Linear(c) for c in np.random.default_rng(1).standard_normal((count, n))]


def assert_each_agrees(results, functions, parts):
    assert len(results) == len(functions)
    for result, f in zip(results, functions, strict=True):
        own = parts | {"objective": f}
        solver_histories.assert_agree(verifier.verify(result, **own), sg.minimize(**own))


@pytest.mark.parametrize(("m", "count"), [(50, 1), (50, 70), (30000, 40), (180000, 30)])
def test_the_results_are_in_order_and_do_not_depend_on_the_threads(m, count):
    parts, functions = families.tangent(m, N).arguments(), objectives(count)
    one, three = (sg.Solver(**parts, threads=k).solve_many(iter(functions)) for k in (1, 3))
    assert_each_agrees(one, functions, parts)
    assert [r.x.tobytes() for r in one] == [r.x.tobytes() for r in three]


def test_the_objective_stays(large):
    solver = sg.Solver(**large.arguments())
    before = solver.solve().fun
    functions = objectives(5)
    assert_each_agrees(solver.solve_many(functions), functions, large.arguments())
    assert solver.solve_many([]) == []
    assert solver.solve().fun == pytest.approx(before)


def test_members_of_every_kind_and_an_unbounded_one(large):
    A = large.A.copy()
    A[:, 0] = np.abs(A[:, 0])
    parts = {"constraints": sg.LinearConstraints(A, ub=large.b)}
    down = np.eye(N)[0]
    functions = [
        sg.Linear(-down),
        sg.Linear(down),
        sg.Quadratic(np.eye(N), -5 * down),
        sg.Quantile(A[:5000], large.b[:5000]),
        sg.Linear(-2 * down),
    ]
    results = sg.Solver(functions[0], **parts).solve_many(functions)
    assert [r.status for r in results] == ["optimal", "unbounded", *3 * ["optimal"]]
    assert_each_agrees(results, functions, parts)


def test_infeasible_members(large):
    parts = large.arguments() | {"domain": sg.Box(5, 6)}
    functions = objectives(4)
    results = sg.Solver(**parts).solve_many(functions)
    assert {r.status for r in results} == {"infeasible"}
    assert_each_agrees(results, functions, parts)


def test_oracles_are_called_from_the_callers_thread(large):
    threads = set()

    def oracle(x):
        threads.add(threading.get_ident())
        return np.abs(x - 1).sum(), np.sign(x - 1)

    results = sg.Solver(**large.arguments()).solve_many([oracle, *objectives(2), oracle])
    assert all(r.success for r in results)
    assert threads == {threading.get_ident()}


def test_a_bad_objective_is_named(large):
    solver = sg.Solver(**large.arguments())
    with pytest.raises(ValueError, match=r"objectives\[2\]"):
        solver.solve_many([*objectives(2), sg.Linear([1.0])])
    with pytest.raises(TypeError, match="objectives"):
        solver.solve_many(sg.Linear(large.c))
    assert solver.solve().success


def test_a_bad_row_is_an_error_and_no_thread_is_left(large):
    A = large.A.copy()
    A[-7, 3] = np.nan
    threads = threading.active_count()
    solver = sg.Solver(**large.arguments() | {"constraints": sg.LinearConstraints(A, ub=large.b)})
    with pytest.raises(ValueError, match="constraints"):
        solver.solve_many(objectives(6))
    assert threading.active_count() == threads


def test_the_time_limit_is_for_all(large):
    results = sg.Solver(**large.arguments()).solve_many(objectives(100), time_limit=0)
    assert [r.status for r in results] == 100 * ["time_limit"]


def test_ctrl_c_loses_nothing(large, ctrl_c, monkeypatch):
    solver, functions = sg.Solver(**large.arguments()), objectives(20000)
    sent = []

    def update(bar, count):
        if count and not sent:
            sent.append(ctrl_c(0))

    monkeypatch.setattr(tqdm.auto.tqdm, "update", update)
    with pytest.raises(sg.Interrupted) as caught:
        solver.solve_many(functions, progress=True)
    results = caught.value.results
    assert len(results) == len(functions)
    assert None in results
    first = next(k for k, result in enumerate(results) if result and result.success)
    assert_each_agrees([results[first]], [functions[first]], large.arguments())
    assert solver.solve().success


def test_progress(large, capsys):
    sg.Solver(**large.arguments()).solve_many(objectives(7), progress=True)
    assert "7/7" in capsys.readouterr().err


def test_rows_on_disk(large, tmp_path):
    np.save(tmp_path / "A.npy", large.A)
    rows = sg.LinearConstraints(np.load(tmp_path / "A.npy", mmap_mode="r"), ub=large.b)
    functions = objectives(6)
    results = sg.Solver(**large.arguments() | {"constraints": rows}).solve_many(functions)
    assert_each_agrees(results, functions, large.arguments())


def test_on_dask_a_pass_serves_the_whole_batch():
    da = pytest.importorskip("dask.array")
    problem, reads = families.tangent(20000, N), []

    def counted(block):
        reads.append(len(block))
        return block

    A = da.from_array(problem.A, chunks=(5000, N)).map_blocks(counted, meta=problem.A[:0])
    parts = problem.arguments() | {"constraints": sg.LinearConstraints(A, ub=problem.b)}
    sg.minimize(**parts)
    alone, functions = sum(reads), objectives(20)
    reads.clear()
    results = sg.Solver(**parts).solve_many(functions)
    assert sum(reads) <= 3 * alone
    for result, f in zip(results, functions, strict=True):
        solver_histories.assert_agree(result, sg.minimize(**problem.arguments() | {"objective": f}))
