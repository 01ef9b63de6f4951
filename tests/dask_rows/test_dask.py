"""Rows in Dask arrays, on the local threads and on worker processes that these tests start."""

import os
import pickle
import signal
import threading
import time

import dask
import dask.array as da
import distributed
import numpy as np
import plain_functions
import pytest
import scipy.sparse
import verifier
from distributed import Client, LocalCluster

import subgrad as sg
from benchmarks.problems import families, loss_families

PROBLEM = families.tangent(60_000, 8)
UNEVEN = (1, 20_000, 0, 7, *[4999] * 8)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as connected:
        yield connected


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    with dask.config.set(
        scheduler=request.getfixturevalue("client") if request.param == "cluster" else "threads"
    ):
        yield


def solve(A, b=PROBLEM.b, **options):
    return sg.minimize(
        **PROBLEM.arguments() | {"constraints": sg.LinearConstraints(A, ub=b)} | options
    )


def assert_as_in_memory(result, **changes):
    arguments = PROBLEM.arguments() | changes
    expected = sg.minimize(**arguments)
    assert scipy.sparse.issparse(result.multipliers[0])
    assert result.multipliers[0].shape == PROBLEM.b.shape
    result.multipliers[0] = result.multipliers[0].toarray()
    assert verifier.verify(result, **arguments, optimum=expected.fun).success
    assert result.multipliers[0] == pytest.approx(expected.multipliers[0], abs=1e-3)


@pytest.mark.parametrize("chunks", [(UNEVEN, 8), (7000, 3)])
@pytest.mark.parametrize("sparse", [False, True])
def test_any_chunks_give_the_answer_in_memory(scheduler, chunks, sparse):
    A = da.from_array(PROBLEM.A, chunks=chunks)
    result = solve(
        A.map_blocks(scipy.sparse.csr_matrix) if sparse else A,
        da.from_array(PROBLEM.b, chunks=9000),
    )
    assert result.passes <= 5
    assert_as_in_memory(result)


def test_an_oracle_objective_and_an_unbounded_problem():
    A, f = da.from_array(PROBLEM.A, chunks=(20_000, 8)), sg.Norm(np.eye(8), 3)
    assert_as_in_memory(solve(A, objective=f), objective=f)
    assert solve(abs(A), 1.0, objective=sg.Linear(np.ones(8)), domain=None).status == "unbounded"


def test_row_numbers_beyond_32_bits():
    """Only the last chunk is ever made: the run ends before its first pass is over."""
    rows = 2**33

    def make(block_id=None):
        return np.broadcast_to([1.0, np.nan], (2**14, 2))

    A = da.map_blocks(make, chunks=((rows - 2**14, 2**14), (2,)), meta=np.empty((0, 0)))
    with pytest.raises(ValueError, match=rf"A\[{rows - 2**14}, 1\] is NaN"):
        sg.minimize(sg.Linear([1, 1]), constraints=sg.LinearConstraints(A, ub=1))


def test_an_error_names_the_global_row(scheduler):
    A, b = PROBLEM.A.copy(), PROBLEM.b.copy()
    A[51_234, 5] = b[41_234] = np.nan
    with pytest.raises(ValueError, match=r"A\[51234, 5\] is NaN"):
        solve(da.from_array(A, chunks=(7000, 3)))
    with pytest.raises(ValueError, match=r"ub\[41234\] is NaN"):
        solve(da.from_array(PROBLEM.A, chunks=(7000, 8)), da.from_array(b))


@pytest.mark.parametrize("chunks", [(6, 3), (6, 1), (2, 2), (1, 1)])
@pytest.mark.parametrize("masked", ["A", "ub"])
def test_a_masked_entry_is_refused_in_any_chunks(chunks, masked):
    data = {"A": np.ma.array(np.vstack([np.eye(3)] * 2), mask=False), "ub": np.ma.ones(6)}

    def maximum():
        rows = sg.LinearConstraints(
            da.from_array(data["A"], chunks), ub=da.from_array(data["ub"], 4)
        )
        return sg.maximize(sg.Linear(np.ones(3)), constraints=rows).fun

    assert maximum() == pytest.approx(3)
    data[masked][(4, 2) if masked == "A" else 4] = np.ma.masked
    with pytest.raises(ValueError, match=f"{masked}.* has masked entries"):
        maximum()


def slow_rows(folder, seconds):
    def slowly(block):
        (folder / f"{os.getpid()}-{time.monotonic_ns()}").touch()
        time.sleep(seconds)
        return block

    return da.from_array(PROBLEM.A, chunks=(1000, 8)).map_blocks(slowly, meta=np.empty((0, 0)))


@pytest.mark.parametrize("how", ["time_limit", "stopped"])
def test_a_stop_cancels_the_pass_and_says_so(scheduler, tmp_path, ctrl_c, how):
    if how == "stopped":
        ctrl_c(1.0)
    try:
        result = solve(slow_rows(tmp_path, 0.2), time_limit=1.0 if how == "time_limit" else None)
    except sg.Interrupted as caught:
        result = caught.result
    assert (result.status, result.checked, result.max_violation) == (how, False, np.inf)
    assert "No point was checked" in result.message
    assert result.bound <= sg.minimize(**PROBLEM.arguments()).fun
    time.sleep(1.0)
    started = len(list(tmp_path.iterdir()))
    time.sleep(0.5)
    assert len(list(tmp_path.iterdir())) == started < 60


def test_a_worker_dies_in_the_middle_of_a_pass(client, tmp_path):
    workers, killed = set(client.run(os.getpid).values()), []

    def kill_one():
        while len(seen := list(tmp_path.iterdir())) < 20:
            time.sleep(0.01)
        killed.append(int(seen[0].name.split("-")[0]))
        assert killed[0] in workers
        os.kill(killed[0], signal.SIGKILL)

    killer = threading.Thread(target=kill_one, daemon=True)
    killer.start()
    # By name: Dask pickles its settings to restart a worker, and a client cannot be pickled.
    with client.as_current(), dask.config.set(scheduler="distributed"):
        result = solve(slow_rows(tmp_path, 0.02))
    killer.join()
    client.wait_for_workers(2, timeout=60)
    assert killed[0] not in client.run(os.getpid).values()
    assert_as_in_memory(result)


@pytest.mark.parametrize("seceded", [False, True])
def test_solves_inside_tasks_that_take_every_thread(client, seceded):
    def task(limit):
        distributed.Event(f"started {seceded} {limit}").set()
        distributed.Event(f"started {seceded} {3 - limit}").wait(20)
        if seceded:
            distributed.secede()
        rows = sg.LinearConstraints(da.from_array(np.tile(np.eye(3), (40, 1)), 30), ub=limit)
        with dask.config.set(scheduler=distributed.get_client()):
            result = sg.maximize(sg.Linear(np.ones(3)), constraints=rows, time_limit=20)
        if not seceded:
            distributed.secede()  # which fails unless the solve gave the thread back
        return result.fun

    workers = client.scheduler_info()["workers"]
    futures = [client.submit(task, i, workers=[name]) for i, name in enumerate(workers, 1)]
    assert client.gather(futures) == pytest.approx([3, 6])


def test_the_papers_methods_refuse_at_once():
    with pytest.raises(ValueError, match="in memory or on disk"):
        solve(da.ones((10**12, 8), chunks=(10**10, 8)), 1.0, method="fixed-step-switching")


FIT = loss_families.quantile(len(PROBLEM.b), 4)
WEIGHTS = np.random.default_rng(0).random(len(FIT.b)).round(1)
LOSSES = {
    "quantile": lambda A, b, w: sg.Quantile(A, b, 0.9, w),
    "hinge": lambda A, b, w: sg.Hinge(A, b, w) + sg.SquaredL2(100),
    "huber": lambda A, b, w: sg.Huber(A, b, weights=w),
    "squares": lambda A, b, w: sg.SumSquares(A, b, 2),
    "cvar": lambda A, b, w: sg.CVaR(A, b, 0.9, w) + sg.SquaredL2(1e3),
    "norm1": lambda A, b, w: sg.Norm(A, b, 1),
}


def assert_the_loss_as_in_memory(make, A, b, w):
    f, twin = make(A, b, w), make(FIT.A, FIT.b, WEIGHTS)
    result = sg.minimize(f)
    assert verifier.verify(result, twin, optimum=sg.minimize(twin, tol=1e-9).fun).success
    assert result.passes <= 6
    assert result.loss_multipliers == [None]
    assert f(result.x) == pytest.approx(plain_functions.function(twin)(result.x)[0], rel=1e-11)


@pytest.mark.parametrize("name", LOSSES)
def test_each_loss(name):
    A = da.from_array(FIT.A, chunks=(UNEVEN, 4))
    assert_the_loss_as_in_memory(LOSSES[name], A, FIT.b, da.from_array(WEIGHTS, 9000))


def test_a_loss_over_sparse_blocks_on_a_cluster(client):
    A = da.from_array(FIT.A, chunks=(15_000, 3)).map_blocks(scipy.sparse.csr_matrix)
    with dask.config.set(scheduler=client):
        assert_the_loss_as_in_memory(LOSSES["cvar"], A, da.from_array(FIT.b, 25_000), WEIGHTS)


def test_a_loss_over_sorted_chunks():
    order = np.argsort(FIT.b)
    A = da.from_array(FIT.A[order], chunks=(2000, 4))
    assert_the_loss_as_in_memory(LOSSES["quantile"], A, FIT.b[order], WEIGHTS[order])


def test_a_loss_under_a_cap_and_the_papers_method():
    remote, twin = (sg.CVaR(A, FIT.b) for A in (da.from_array(FIT.A, (20_000, 4)), FIT.A))
    goal, box = sg.Linear([-1, -1, 1, 1]), sg.Box(-1, 1)
    capped, expected = (
        sg.minimize(goal, domain=box, constraints=sg.Constraint(f, 5)) for f in (remote, twin)
    )
    cap = sg.Constraint(twin, 5)
    assert verifier.verify(capped, goal, domain=box, constraints=cap, optimum=expected.fun).success
    options = {"domain": box, "method": "subgradient", "max_iter": 4, "x0": np.full(4, 0.1)}
    steps, expected = [], []
    sg.minimize(remote, callback=lambda state: steps.append(state.x), **options)
    sg.minimize(
        plain_functions.function(twin), callback=lambda state: expected.append(state.x), **options
    )
    assert len(steps) == 4
    assert np.array(steps) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("A", np.nan, r"A\[41234, 0\] is NaN"),
        ("b", np.inf, r"b\[41234\] is infinite"),
        ("weights", -1, r"weights\[41234\] must be at least 0"),
    ],
)
def test_an_error_in_a_loss_names_the_global_row(name, value, text):
    data = {"A": FIT.A.copy(), "b": FIT.b.copy(), "weights": WEIGHTS.copy()}
    data[name][41_234] = value
    with pytest.raises(ValueError, match=text):
        sg.minimize(sg.Quantile(**{key: da.from_array(v, 7000) for key, v in data.items()}))


def test_a_loss_is_checked_and_shown_without_a_pass():
    A = da.ones((10**12, 8), chunks=(10**10, 8))
    assert repr(pickle.loads(pickle.dumps(sg.Hinge(A)))) == "Hinge(<1000000000000x8 Dask>)"
    with pytest.raises(ValueError, match="b has shape"):
        sg.Hinge(A, da.ones(5))
    with pytest.raises(TypeError, match="b must hold real numbers"):
        sg.Hinge(A, 1j * da.ones(()))


def test_probabilities_that_are_all_zero():
    with pytest.raises(ValueError, match="weights"):
        sg.minimize(sg.CVaR(da.ones((50, 2), chunks=20), weights=da.zeros(50)), domain=sg.Simplex())
