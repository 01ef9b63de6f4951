"""What Dask backs, other than its usual array."""

import subprocess
import sys

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pytest
import xarray

import subgrad as sg

ROWS = da.from_array(np.vstack([np.eye(3), np.ones(3)]), (2, 3))


@pytest.mark.parametrize(
    ("wrap", "advice"),
    [(dd.from_dask_array, "to_dask_array(lengths=True)"), (xarray.DataArray, "data")],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_loading_is_announced_with_the_way_round_it(wrap, advice):
    A, total = wrap(ROWS), sg.Linear(np.ones(3))
    with pytest.warns(UserWarning, match="A is backed by Dask, and is loaded") as said:
        loaded = sg.LinearConstraints(A, ub=2)
    assert str(said[0].message).endswith(f"A.{advice}")
    chunked = sg.LinearConstraints(eval(f"A.{advice}"), ub=2)
    for rows in (loaded, chunked):
        assert sg.maximize(total, constraints=rows).fun == pytest.approx(2)


def test_a_function_that_needs_its_rows_in_memory_says_so():
    with pytest.warns(UserWarning, match="only LinearConstraints and the losses"):
        sg.MaxAffine(ROWS)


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
