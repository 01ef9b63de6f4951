"""The cost of a pass and of an oracle call, against plain NumPy.

usage: python -m benchmarks.scripts.overheads
"""

from ..suites import overheads
from ..table import output_parser, write_table


def pass_ratio(layout: str, dtype: str) -> str:
    scan = overheads.Pass()
    scan.setup(layout, dtype)
    return f"{scan.track_time_over_one_product():.2f}"


def main() -> None:
    output = output_parser(__doc__).parse_args().output
    layouts, dtypes = overheads.Pass.params
    rows = ([dtype, *(pass_ratio(layout, dtype) for layout in layouts)] for dtype in dtypes)
    write_table(["type", *layouts], rows, output / "pass.md")
    step = overheads.OracleStep()
    figures = {
        "steps with a C oracle in the time of one step of a NumPy loop": (
            step.track_speedup_over_a_numpy_loop
        ),
        "µs that a call of a Python oracle adds to its own time": step.track_python_overhead,
        "evaluations of φ for the root of (2.13)": step.track_evaluations_per_root,
    }
    rows = ([words, f"{figure():.1f}"] for words, figure in figures.items())
    write_table(["figure", "value"], rows, output / "oracle.md")


if __name__ == "__main__":
    main()
