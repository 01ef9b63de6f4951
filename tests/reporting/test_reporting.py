"""What a run shows, and what can be done with its result."""

import logging
import pickle
import sys

import matplotlib
import matplotlib.pyplot
import numpy as np
import pytest

import subgrad as sg
from benchmarks.problems import families, oracles

matplotlib.use("Agg")
ARGUMENTS = families.tangent(500, 4).arguments()


def test_silence_is_the_default(capfd):
    sg.minimize(**ARGUMENTS)
    assert capfd.readouterr() == ("", "")


def test_the_progress_bar(capfd):
    result = sg.minimize(**ARGUMENTS, progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert f"gap={result.gap:.1e}, violation={result.max_violation:.1e}" in err


def test_detail_goes_to_logging(caplog):
    with caplog.at_level(logging.DEBUG, "subgrad"):
        sg.minimize(**ARGUMENTS)
    assert [record.levelname for record in caplog.records][-2:] == ["DEBUG", "INFO"]
    assert "optimal" in caplog.text


def test_a_result_prints_briefly():
    text = str(sg.minimize(sg.Linear(np.ones(1000)), domain=sg.Box(1, 2)))
    assert text.split()[:4] == ["status:", "optimal", "fun:", "1000"]
    assert len(text) < 400


def test_results_and_problems_survive_a_pickle():
    result = sg.minimize(**pickle.loads(pickle.dumps(ARGUMENTS)))
    again = pickle.loads(pickle.dumps(sg.Interrupted(result))).result
    assert str(again) == str(result)
    assert again.status is sg.Status.OPTIMAL
    assert sg.minimize(**ARGUMENTS, warm_start=again).x == pytest.approx(result.x)


def test_the_history_is_thinned_and_plotted():
    oracle = oracles.chained_cb3(300).oracle
    result = sg.minimize(
        oracle, np.linspace(0, 2, 300), domain=sg.Box(0, 3), max_iter=300, tol=1e-12
    )
    history = result.history
    assert 128 <= len(history) <= 256 < result.nit == history["nit"][-1]
    assert (np.diff(history["fun"]) <= 0).all()
    values, errors = result.plot().axes
    assert [line.get_ydata()[-1] for line in (*values.lines, *errors.lines)] == pytest.approx(
        [result.fun, result.bound, result.gap]
    )


def distance(x):
    return np.abs(x - np.arange(8)).sum(), np.sign(x - np.arange(8))


def lines_of(result):
    figure = result.plot()
    matplotlib.pyplot.close(figure)
    return {line.get_label(): line for axes in figure.axes for line in axes.lines}


def crossing_run(sign):
    """The paper's step violates the rows a little, and the bound passes its value."""
    solve = sg.minimize if sign > 0 else sg.maximize
    arguments = ARGUMENTS | {"objective": sign * ARGUMENTS["objective"], "domain": sg.Box(-2, 2)}
    result = solve(**arguments, method="fixed-step-switching", max_iter=5000)
    assert sign * result.fun < sign * result.bound
    return result


@pytest.mark.parametrize("options", [{"max_iter": 3}, {"method": "subgradient"}])
def test_a_restricted_bound_is_shown_with_its_radius(options):
    field, gap = "local_bound", "local gap"
    result = sg.minimize(distance, np.zeros(8), **{"max_iter": 200} | options)
    value, radii = getattr(result, field), result.history["bound_radius"]
    assert f" {field}: {value:.10g} (within {result.bound_radius:.3g} of x)" in str(result)
    within = f" (within {radii.min():.3g} to {radii.max():.3g} of x)"
    lines = lines_of(result)
    assert list(lines) == ["objective", field + within, gap + within]
    assert lines[field + within].get_ydata()[-1] == value


def test_the_plotted_gap_does_not_dip_where_the_value_crosses_the_bound():
    result = crossing_run(1)
    fun, bound = result.history["fun"], result.history["bound"]
    assert np.min(abs(fun - bound) / np.maximum(1, abs(fun))) < result.gap / 2
    gap = lines_of(result)["gap"].get_ydata()
    assert gap[-1] == np.nanmin(gap) == pytest.approx(result.gap)


def test_the_start_of_a_long_run_has_room_in_the_plot():
    line = lines_of(crossing_run(1))["objective"]
    to_share_of_width = line.axes.transScale + line.axes.transLimits
    first, early, last = to_share_of_width.transform(
        [(step, 0) for step in (line.get_xdata()[0], 100, 5000)]
    )[:, 0]
    assert 0 < first < 0.25 < early < last < 1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_beyond_the_bound_is_explained(sign):
    assert "beyond the bound because x violates" in str(crossing_run(sign))
    # Here x is infeasible too, but its value is on the usual side.
    solve, above = sg.minimize if sign > 0 else sg.maximize, sg.Constraint(distance, 1)
    result = solve(
        sg.Linear(sign * np.ones(8)), domain=sg.Box(-9, 9), constraints=above, max_iter=0
    )
    assert result.max_violation > 0
    assert "beyond" not in str(result)


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [
        ("tqdm.auto", lambda: sg.minimize(**ARGUMENTS, progress=True), "progress"),
        ("matplotlib.pyplot", lambda: sg.minimize(**ARGUMENTS).plot(), "plot"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(monkeypatch, module, use, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install '\.\[{extra}\]'"):
        use()
