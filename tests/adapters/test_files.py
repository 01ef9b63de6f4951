"""Model files and the command."""

import bz2
import gzip
import json
import lzma
import subprocess
import sys

import pytest
from xopen import xopen

import subgrad as sg
from subgrad._adapters.command import main

# Maximise 3x + 2y + 5. Both rows bind at (3, 1), where the value is 16.
MPS = """NAME          CAFÉ
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  LABOUR
 L  STEEL
COLUMNS
    X         PROFIT               3   LABOUR               1
    X         STEEL                2
    Y         PROFIT               2   LABOUR               1
    Y         STEEL                1
RHS
    RHS       PROFIT              -5   LABOUR               4
    RHS       STEEL                7
ENDATA
"""
LP = "Maximize\n 3 X + 2 Y + 5\nSubject To\n LABOUR: X + Y <= 4\n STEEL: 2 X + Y <= 7\nEnd\n"

ENCODINGS = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gz": lambda text: gzip.compress(text.encode("utf-16")),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("cp1252")),
}


@pytest.fixture
def command(tmp_path, capsys):
    def run(name, content, *options):
        if content is not None:
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        code = main(["solve", str(tmp_path / name), *map(str, options)])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("name", "text"), [("model.mps", MPS), ("MODEL.LP", LP)])
def test_any_encoding_gives_the_maximum_with_its_constant(command, encoding, name, text):
    code, out, err = command(
        name + (f".{encoding}" if encoding in ("gz", "bz2", "xz") else ""),
        ENCODINGS[encoding](text),
        "--json",
    )
    report = json.loads(out)
    assert (code, err, report["status"], report["columns"]) == (0, "", "optimal", ["X", "Y"])
    assert [report["fun"], report["bound"], *report["x"], *report["multipliers"]] == pytest.approx(
        [16, 16, 3, 1, 1, 1]
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("word", ["Größe", "café", "area_m²", "продукт", "产品", "κόστος", "تكلفة"])
@pytest.mark.parametrize(("name", "text"), [("model.mps", MPS), ("model.lp", LP)])
def test_a_name_in_any_alphabet_comes_back(command, encoding, word, name, text):
    word = word.encode(encoding, "replace").decode(encoding)
    content = text.replace(" X ", f" {word} ").encode(encoding)
    report = json.loads(command(name, content, "--json")[1])
    assert (report["columns"], report["fun"]) == ([word, "Y"], pytest.approx(16))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_pasted_dash_is_no_part_of_a_name(command, encoding):
    code, _, err = command("model.lp", LP.replace("3 X", "\N{EN DASH}X").encode(encoding))
    assert (code, "line 2" in err, "variable's name" in err) == (1, True, True)


def test_zstd(command, tmp_path):
    with xopen(tmp_path / "model.lp.zst", "w", threads=0) as file:
        file.write(LP)
    assert "fun: 16" in command("model.lp.zst", None)[1]


def test_read_mps_gives_the_arguments_of_a_solver(tmp_path):
    (path := tmp_path / "model.mps").write_text(MPS, "utf-8")
    assert sg.Solver(**sg.read_mps(path)).solve().fun == pytest.approx(16)
    path.write_text(MPS.replace("MAX", "MIN").replace("ENDATA", "QUADOBJ\n X X 2\nENDATA"), "utf-8")
    assert sg.minimize(**sg.read_mps(path)).fun == pytest.approx(5)


def test_a_quadratic_objective(command):
    text = "Minimize\n X + [ 2 X^2 + 2 X*Y + 2 Y^2 ] / 2 + 1\nSubject To\n X + Y >= 2\nEnd\n"
    report = json.loads(command("model.lp", text, "--json")[1])
    assert [report["fun"], *report["x"]] == pytest.approx([4.75, 0.5, 1.5])


@pytest.mark.parametrize(("sense", "sign"), [("MIN", 1), ("MAX", -1)])
def test_the_gap_is_that_of_the_value_with_its_constant(command, sense, sign):
    """(x - 1000)² + (y - 1000)² with x + y <= 1999 is least at 0.5, and -2e6 without it."""
    text = (
        f"NAME\nOBJSENSE\n {sense}\nROWS\n N COST\n L SUM\nCOLUMNS\n"
        f" X COST {-2000 * sign} SUM 1\n Y COST {-2000 * sign} SUM 1\n"
        f"RHS\n RHS COST {-2e6 * sign} SUM 1999\n"
        f"QUADOBJ\n X X {2 * sign}\n Y Y {2 * sign}\nENDATA\n"
    )
    report = json.loads(command("model.mps", text, "--json")[1])
    assert (report["status"], report["fun"]) == ("optimal", pytest.approx(0.5 * sign))
    assert report["gap"] == abs(report["fun"] - report["bound"])


@pytest.mark.parametrize(("sense", "sign"), [("MIN", 1), ("MAX", -1)])
def test_a_local_bound_has_the_sign_and_constant_of_the_file(command, tmp_path, sense, sign):
    """With no time, all that is known is the tangent at 0, where the value is 1000."""
    text = (
        f"NAME\nOBJSENSE\n {sense}\nROWS\n N COST\nCOLUMNS\n X COST {-3 * sign}\n Y COST 0\n"
        f"RHS\n RHS COST -1000\nQUADOBJ\n X X {2 * sign}\n X Y {sign}\n Y Y {2 * sign}\nENDATA\n"
    )
    out = command("model.mps", text, "--time-limit", 0, "--output", tmp_path / "out.json")[1]
    report = json.loads((tmp_path / "out.json").read_text())
    assert report["bound"] is None
    assert report["local_bound"] == pytest.approx(1000 - sign * 3 * report["bound_radius"])
    assert f"local_bound: {report['local_bound']:.10g} (within 10 of x)" in out


@pytest.mark.parametrize("heading", ["General", "Semi-continuous"])
def test_integers_are_relaxed_only_on_request(command, tmp_path, heading):
    code, out, err = command("model.lp", LP.replace("End", f"{heading}\n X\nEnd"))
    assert (code, out, "such as X" in err, "--relax" in err) == (1, "", True, True)
    report = json.loads(command("model.lp", None, "--relax", "--json")[1])
    assert (report["fun"], report["relaxed_integers"]) == (pytest.approx(16), 1)
    with pytest.raises(ValueError, match="relax=True"):
        sg.read_mps(tmp_path / "model.lp")


@pytest.mark.parametrize(
    ("text", "options", "code", "status"),
    [
        (LP.replace("<= 4", "<= -4"), [], 3, "infeasible"),
        (LP.replace("<=", ">="), [], 4, "unbounded"),
        (LP, ["--time-limit", 0], 5, "time_limit"),
        (LP, ["--tol", 0], 7, "stalled"),
    ],
)
def test_exit_codes_and_the_output_file(command, tmp_path, text, options, code, status):
    assert command("model.lp", text, *options, "--output", tmp_path / "out.json")[0] == code
    assert (
        json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)["status"]
        == status
    )


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("missing.mps", None, "No such file"),
        ("empty.mps", b"", "empty"),
        ("cut.mps", MPS[: MPS.index("RHS")], "cut off"),
        ("cut.lp", LP[:-20], "cut off"),
        ("cut.mps.gz", gzip.compress(MPS.encode())[:-30], "cut off"),
        ("cut.mps.bz2", bz2.compress(MPS.encode())[:-30], "cut off"),
        ("bad.mps.xz", lzma.compress(MPS.encode()).replace(b"\0\0", b"\0\1"), "damaged"),
        ("bytes.mps", bytes(range(256)) + b"!", "save it as UTF-8"),
        ("cut16.mps", MPS.encode("utf-16")[:101], "cut off"),
        ("typo.mps", MPS.replace("Y         STEEL", "Y         STEAL"), "STEAL"),
        ("prose.mps", "hello\nENDATA\n", "line 1 (hello)"),
        ("bare.mps", "NAME\nENDATA\n", "no variables"),
    ],
)
def test_a_bad_file_gets_one_line(command, name, content, reason):
    code, out, err = command(name, content)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert name in err
    assert reason in err


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("model.lp", LP.replace("End", "Bounds\n {} <= X <= 2\nEnd")),
        ("model.mps", MPS.replace("ENDATA", "BOUNDS\n LO B X {}\n UP B X 2\nENDATA")),
    ],
)
def test_crossed_bounds_are_infeasible_beyond_the_tolerance(command, name, text):
    code, out, err = command(name, text.format(2.001), "--json")
    report = json.loads(out)
    assert (code, "2.001 of X is above its upper bound" in err) == (3, True)
    assert dict(zip(report["rows"], report["certificate"], strict=True))["upper bound of X"] > 0
    for lower, tol in (2.0000000000000004, 1e-6), (2.001, 1e-3):
        code, out, err = command(name, text.format(lower), "--json", "--tol", tol)
        assert (code, err) == (0, "")
        assert json.loads(out)["fun"] == pytest.approx(15, rel=tol)


def test_the_model_is_never_overwritten(command, tmp_path):
    assert command("model.lp", LP, "--output", tmp_path / "model.lp")[0] == 1
    assert (tmp_path / "model.lp").read_text() == LP


def test_as_a_program(tmp_path):
    (tmp_path / "model.lp").write_text(LP)
    done = subprocess.run(
        [sys.executable, "-m", "subgrad", "solve", "model.lp"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.split()[:4] == ["status:", "optimal", "fun:", "16"]
