"""`make figures` replaces the tables of a page, and nothing else."""

import pytest

from benchmarks.report import with_tables

PAGE = """<!-- table first -->{}<!-- end -->

## A section between them

<!-- table second -->

old
<!-- end -->
"""


@pytest.mark.parametrize("before", ["\n\nold\n\n", "\n\n", "\n"])
def test_what_stands_between_two_tables_is_kept(tmp_path, before):
    (tmp_path / "first.md").write_text("one\n")
    (tmp_path / "second.md").write_text("two\n")
    expected = PAGE.format("\n\none\n\n").replace("old\n", "two\n\n")
    assert with_tables(PAGE.format(before), tmp_path) == expected
