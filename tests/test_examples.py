"""The examples, and the code blocks of the manual, run as they stand."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.problems.families import DATA
from docs import reference

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def with_data(script, file, expected):
    return pytest.param(
        script, [DATA.resolve() / file], expected, marks=pytest.mark.data, id=script
    )


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("demo", [], r"status:  optimal\n(.*\n){2}binding: 50 of 1,000,000"),
        ("minimax_fit", [], r"optimal: worst error 0\.001953"),
        ("fir_filter", [], r"optimal: ripple (\S+)\n.*ripple \1"),
        ("matrix_game", [], r"auto: the value is between (\S+)\d and \1\d"),
        ("sharpe_ratio", [], r"optimal: ratio (\S+) .*\nin closed form: \1"),
        ("convergence", ["picture.png"], "wrote picture.png"),
        ("quantile_curves", [], r"optimal: 90\.0%.*\noptimal: 50\.0%.*\noptimal: 10\.0%"),
        # As quantreg's rq gives them.
        ("quantile_bands", [], r"body mass index: 3\.73 at 0\.1, and 7\.64 at 0\.9"),
        ("mean_cvar", [], r"optimal: mean .*\noptimal: mean .* with CVaR 4\.000%"),
        # No classifier can expect more than the normal law's share below 0.4 * sqrt(10).
        ("svm", [], r"optimal: 90% are"),
        # HiGHS on the program with all scenarios written out.
        ("two_stage", [], r"optimal: expected cost 598\.76 .*\nexpected revenue 598\.76"),
        with_data("tall_dual", "setcover/rail507.txt", r"optimal: 172\.14557,"),
        with_data(
            "covering_bound",
            "setcover/scp51.txt",
            r"251\.225 .*\n.*251\.225, least coverage 1\.0000",
        ),
        with_data("portfolio", "stocks/prices.csv", r"loss 0\.03217605,.*\n.*CVaR 0\.01704950"),
    ],
)
def test_an_example(tmp_path, script, arguments, expected):
    assert re.search(expected, run(tmp_path, ROOT / "examples" / f"{script}.py", *arguments))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_code_of_a_page(tmp_path, page):
    """A block in another language whose first line is a file's name is saved under it."""
    for text in blocks(page, "(?:c|cython|lp)"):
        if named := re.match(r"\W+(\w+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = run(tmp_path, "page.py")
    for promised in re.findall(r"print\(.*\)  # (.*)", (tmp_path / "page.py").read_text("utf-8")):
        assert promised in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text("utf-8")):
        text = (page.parent / (target or page.name)).read_text("utf-8").lower()
        headings = re.findall(r"(?m)^#+ (.*)", text)
        assert anchor in [re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings]


def test_the_reference_has_the_docstrings_of_today():
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == reference.page(), "run `make docs`"
