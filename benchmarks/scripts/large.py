"""Problems that do not fit in memory.

usage: python -m benchmarks.scripts.large disk FILE    (writes 4 GB there, and removes it)
       python -m benchmarks.scripts.large cluster
       python -m benchmarks.scripts.large quantile    (a median regression on the cluster)
"""

from __future__ import annotations

import argparse
import threading
from pathlib import Path
from typing import Any

import numpy as np

from ..memory import status
from ..problems import families, loss_families
from ..timing import scaled

CHUNK_ROWS = 250_000


def disk(path: Path) -> None:
    import subgrad as sg

    path.touch(exist_ok=False)
    try:
        rows = np.lib.format.open_memmap(path, "w+", float, (scaled(10**7), 50))
        for seed, first in enumerate(range(0, len(rows), CHUNK_ROWS)):
            rows[first : first + CHUNK_ROWS] = families.tangent(CHUNK_ROWS, 50, seed).A
        rows.flush()
        del rows
        A, anonymous, done = np.load(path, mmap_mode="r"), [], threading.Event()

        def watch() -> None:
            while not done.wait(0.005):
                anonymous.append(status("RssAnon"))

        threading.Thread(target=watch, daemon=True).start()
        result = sg.minimize(
            **families.LinearProgram(np.ones(50), A, np.ones(len(A)), -10, 10).arguments()
        )
        done.set()
        print(
            f"{A.nbytes / 1e9:.1f} GB: {result.status}, {result.passes} passes,",
            f"{result.time:.2f} s,",
            f"at most {max(anonymous) / 1e3:.0f} MB of anonymous memory",
        )
    finally:
        path.unlink()


def _unit_rows(block_id: tuple[int, int]) -> np.ndarray:
    rows = np.random.default_rng(block_id[0]).standard_normal((CHUNK_ROWS, 20))
    rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, np.newaxis]
    return rows


def _loopback_bytes() -> int:
    """All that has crossed the loopback interface, the scheduler's messages included."""
    return int(Path("/proc/net/dev").read_text().split("lo:")[1].split()[0])


def cluster() -> None:
    import dask.array as da

    chunks = (CHUNK_ROWS,) * scaled(10**8 // CHUNK_ROWS)
    A = da.map_blocks(_unit_rows, chunks=(chunks, (20,)), meta=np.empty((0, 0)))
    b = 1 + 0.1 * da.random.default_rng(0).random(len(A), chunks=(chunks,))
    problem = families.LinearProgram(np.random.default_rng(0).standard_normal(20), A, b, -10, 10)
    seconds = [_on_workers(problem, workers) for workers in (1, 2)]
    print(f"speed-up {seconds[0] / seconds[1]:.2f}")


def _quantile_rows(block_id: tuple[int, int]) -> np.ndarray:
    """The last column is the response, so that one task makes both."""
    part = loss_families.quantile(CHUNK_ROWS, 20, part=block_id[0])
    return np.column_stack([part.A, part.b])


def quantile() -> None:
    import dask.array as da

    chunks = (CHUNK_ROWS,) * scaled(10**8 // CHUNK_ROWS)
    rows = da.map_blocks(_quantile_rows, chunks=(chunks, (21,)), meta=np.empty((0, 0)))
    A = rows.map_blocks(lambda block: block[:, :-1], chunks=(chunks, (20,)), meta=np.empty((0, 0)))
    b = rows.map_blocks(lambda block: block[:, -1], drop_axis=1, meta=np.empty(0))
    _on_workers(loss_families.QuantileFit(A, b, 0.5), workers=2)


def _on_workers(problem: Any, workers: int) -> float:
    """Prints what the solve took, and returns its seconds."""
    from distributed import Client

    import subgrad as sg

    with Client(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        before = _loopback_bytes()
        result = sg.minimize(**problem.arguments())
        moved = _loopback_bytes() - before
        peak = max(client.run(status, "VmHWM").values())
    size = problem.A.nbytes
    print(
        f"{workers} worker(s): {result.status} {result.fun:.9f},",
        f"{result.passes} passes, {result.time:.1f} s,",
        f"{moved / 1e6:.0f} MB moved ({moved / size:.2%} of {size / 1e9:.0f} GB),",
        f"peak {status('VmHWM') / 1e3:.0f} MB in the client",
        f"and {peak / 1e3:.0f} MB in a worker",
    )
    return result.time


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="where", required=True)
    commands.add_parser("disk").add_argument("file", type=Path)
    commands.add_parser("cluster")
    commands.add_parser("quantile")
    options = parser.parse_args()
    {"disk": lambda: disk(options.file), "cluster": cluster, "quantile": quantile}[options.where]()
