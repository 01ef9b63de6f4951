"""What Dask backs, other than its usual array."""

import subprocess
import sys
import tracemalloc

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray

import subgrad as sg


@pytest.mark.parametrize("wrap", [dd.from_dask_array, xarray.DataArray])
def test_rows_are_read_chunk_by_chunk(wrap):
    rows = da.random.default_rng(0).standard_normal((1_000_000, 10), chunks=(50_000, 10))
    A, ub = wrap(rows), wrap(1 + 0 * rows[:, 0])
    total = sg.Linear(np.ones(10))
    expected = sg.maximize(total, constraints=sg.LinearConstraints(rows.compute(), ub=1)).fun
    tracemalloc.start()
    with dask.config.set(scheduler="synchronous"):
        result = sg.maximize(total, constraints=sg.LinearConstraints(A, ub=ub))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.fun == pytest.approx(expected, rel=1e-5)
    assert peak < rows.nbytes / 2


@pytest.fixture
def frame():
    r = np.random.default_rng(0)
    data = pd.DataFrame({"size": r.standard_normal(200), "urban": r.random(200) < 0.5})
    data["rooms"] = pd.array(r.integers(1, 6, 200), "Int64")
    data["lift"] = pd.array(r.random(200) < 0.5, "boolean")
    return data.assign(price=data.astype(float) @ [2, 3, 4, 5])


@pytest.mark.parametrize("wrap", [lambda X: X, lambda X: X.to_dask_array(lengths=True)])
def test_bool_and_nullable_columns(frame, wrap):
    data = dd.from_pandas(frame, 4)
    for y in (data["price"], frame["price"]):
        fit = sg.minimize(sg.Quantile(wrap(data.drop(columns="price")), y))
        assert fit.x == pytest.approx([2, 3, 4, 5], abs=1e-4)


def test_filtered_rows_of_parquet_files(frame, tmp_path):
    dd.from_pandas(frame, 6).to_parquet(tmp_path)
    data = dd.read_parquet(tmp_path)
    for rows in (data, data[data["size"] > 0]):
        fit = sg.minimize(sg.Quantile(rows.drop(columns="price"), rows["price"]))
        assert fit.x == pytest.approx([2, 3, 4, 5], abs=1e-4)


def test_linprog_loads_a_frame():
    rows = dd.from_pandas(pd.DataFrame([[1, 1], [-1, 1]]), 2)
    assert sg.linprog([-1, -2], rows, [4, 2]).fun == pytest.approx(-7)


def test_a_missing_value_and_a_column_of_words_are_named(frame):
    frame.loc[170, "rooms"] = pd.NA
    with pytest.raises(ValueError, match=r"A\[170, 2\] is NaN"):
        sg.minimize(sg.Quantile(dd.from_pandas(frame, 4), 1))
    with pytest.raises(TypeError, match="its column town"):
        sg.Quantile(dd.from_pandas(frame.assign(town="Ulm"), 4), 1)


def test_rows_in_another_order_are_refused(frame):
    y = frame.pop("price").sort_values()
    for b in (y, dd.from_pandas(y, 3, sort=False)):
        with pytest.raises(ValueError, match="the index of A and the index of b"):
            sg.Quantile(dd.from_pandas(frame, 4), b)


@pytest.mark.parametrize("stored", [np.asarray, lambda A: da.from_array(A, (30, 1))])
def test_a_masked_dask_vector(stored):
    b = da.ma.masked_equal(da.arange(100, chunks=7), 50)
    with pytest.raises(ValueError, match="b has masked entries"):
        sg.minimize(sg.SumSquares(stored(np.ones((100, 1))), b))


def test_with_query_planning():
    """The setting is read when Dask's arrays are imported."""
    program = """
import dask
dask.config.set({"array.query-planning": True})
import dask.array as da, numpy as np, subgrad as sg
A, y = da.ones((9, 1), chunks=(2, 1)), np.arange(9.0) ** 2
rows = sg.LinearConstraints(A, ub=y + 3)
print(*(sg.minimize(sg.Quantile(A, y), constraints=c).x.round(4) for c in ((), rows)))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[16.] [3.]\n", done.stderr
