"""The complete run that docs/benchmarks.md comes from, one script after another.

usage: python -m benchmarks.run_all [SCRIPT ...]
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time

from .table import RESULTS

SCRIPTS = {
    "compare": [],
    "growth": [],
    "collections": [],
    "losses": [],
    "likelihoods": [],
    "cones": [],
    "applied": [],
    "cliffs": [],
    "sparse_rows": [],
    "estimator": [],
    "fits": [],
    "repeated": [],
    "small": [],
    "hosts": ["--limit", "10"],
    "calls": [],
    "decomposition": [],
    "steps": [],
    "restarts": [],
    "overheads": [],
}
"""Each with its arguments."""
ENVIRONMENTS = {"steps": {"SUBGRAD_SIMD": "avx2"}}


def run(script: str) -> bool:
    """Shows what it prints, and keeps that in a log. Returns whether it succeeded."""
    command = [sys.executable, "-u", "-m", f"benchmarks.scripts.{script}", *SCRIPTS[script]]
    environment = os.environ | ENVIRONMENTS.get(script, {})
    with (
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process,
        (RESULTS / f"{script}.log").open("w", encoding="utf-8") as log,
    ):
        for line in process.stdout:
            print(line, end="", flush=True)
            log.write(line)
    return process.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scripts", nargs="*", default=list(SCRIPTS), help=", ".join(SCRIPTS))
    scripts = parser.parse_args().scripts
    if unknown := [script for script in scripts if script not in SCRIPTS]:
        parser.error(f"there is no script {unknown[0]!r}")
    RESULTS.mkdir(parents=True, exist_ok=True)
    start, failed = time.perf_counter(), []
    for script in scripts:
        print(f"== {script} (at {time.perf_counter() - start:.0f} s)", flush=True)
        if not run(script):
            failed.append(script)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
