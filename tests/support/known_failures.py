"""Marks the cases of a long random test that are known to fail."""

import pytest

from subgrad import _core


def on(instruction_set, failures):
    """Failures that depend on the processor's rounding."""
    return failures if _core.simd == instruction_set else {}


def cases(all_cases, failures):
    """Parameters, of which those in `failures` must fail for the reason given there."""

    def marked(case):
        values = case if isinstance(case, tuple) else [case]
        return pytest.param(*values, marks=pytest.mark.xfail(strict=True, reason=failures[case]))

    return [marked(case) if case in failures else case for case in all_cases]
