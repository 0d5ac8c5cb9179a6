"""Each speed beside its peer, in one run: python benchmarks/speed.py [SECTION ...]

Run it alone on the machine. Peak memory is read from /proc, so `ledger` needs Linux.
"""

import argparse
import io
import runpy
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from large import in_fresh_process, seconds, tables

import tsmc_nb
from tsmc_nb.method.solver import iterate, planted

Row = tuple[str, float, str, float]  # our work and its time, the peer and its time


def readable(X: Any, rank: int, max_iter: int, tol: float) -> None:
    for _ in iterate(X, rank, max_iter=max_iter, tol=tol):
        pass


def solver(folder: Path, reference: Callable[..., object]) -> Iterator[Row]:
    import ot
    from sklearn.decomposition import NMF

    def fit(X: Any, rank: int, n: int) -> Callable[[], object]:
        return partial(tsmc_nb.TSMC(rank, max_iter=n, tol=0, random_state=0).fit, X)

    X, _, whole = planted(100_000, 120, noise=0.3)
    for rank in (3, 8):
        name, ours = f"An iteration, 100,000 x 120, rank {rank}", seconds(fit(X, rank, 50)) / 50
        began = perf_counter()
        reference(X, rank, 50, 0)
        yield name, ours, "NumPy reference", (perf_counter() - began) / 50
        if rank == 3:
            nmf = NMF(rank, init="random", max_iter=50, tol=0, random_state=0)
            with warnings.catch_warnings(action="ignore"):
                yield name, ours, "scikit-learn's NMF", seconds(partial(nmf.fit, whole)) / 50
            yield (
                name,
                ours,
                "one matrix-vector pass",
                seconds(partial(np.dot, whole, whole[0]), 20),
            )

    X = planted(449, 120, noise=0.3)[0]
    pair = fit(X, 3, 100), partial(reference, X, 3, 100, 0)
    yield "100 iterations, 449 x 120", seconds(pair[0], 9), "NumPy reference", seconds(pair[1], 9)
    early = partial(tsmc_nb.TSMC(random_state=0).fit, X), partial(reference, X, 3, 100, 1e-4)
    times = [seconds(work, 9) for work in early]
    yield "The same, stopping at the default `tol`", times[0], "NumPy reference", times[1]
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        times = [seconds(work, 9) for work in pair]
        busy.kill()
    yield "100 iterations, with a core busy", times[0], "NumPy reference", times[1]

    V = np.random.default_rng(0).normal(size=(10_000, 120))
    ours = seconds(lambda: tsmc_nb.project_simplex(V), 9)
    yield (
        "`project_simplex`, 10,000 x 120",
        ours,
        "POT",
        seconds(lambda: ot.utils.proj_simplex(V.T), 9),
    )


def ledger(folder: Path, reference: object) -> Iterator[Row]:
    reads = {}
    for n in (10_000, 100_000):
        paths = [str(folder / f"{name}{n}.csv") for name in ("ledger", "projects")]
        for path, table in zip(paths, tables(n), strict=True):
            table.to_csv(path, index=False)
        reads[n] = f"read_portfolio(*{paths})"
    peer, size = in_fresh_process(f"pandas.read_csv({paths[0]!r})")[0], len(tables(n)[0])
    yield f"Reading {size:,} rows", in_fresh_process(reads[n])[0], "`pandas.read_csv`", peer
    for method in ("paced", "tsmc"):
        small, large = (
            in_fresh_process(f"forecast({read}, {method!r})") for read in reads.values()
        )
        name = f"Reading and `{method}`, 100,000 projects ({large[1]:.2f} GB)"
        yield name, large[0], "`pandas.read_csv`", peer
        yield name, large[0], f"10,000 projects ({small[1]:.2f} GB)", small[0]


def command(folder: Path, reference: object) -> Iterator[Row]:
    def run(*words: Any) -> Callable[[], object]:
        return partial(subprocess.run, words, cwd=folder, check=True, capture_output=True)

    program, peer = (
        Path(sys.executable).with_name("tsmc-nb"),
        run(sys.executable, "-c", "import pandas"),
    )
    run(program, "demo", "--out", ".")()
    demo = "forecast", "simulated_expenses.csv", "--projects", "simulated_projects.csv"
    for name, words in (("forecast` on the demo", demo), ("--help`", ["--help"])):
        yield (
            f"`tsmc-nb {name}",
            seconds(run(program, *words), 5),
            "importing pandas",
            seconds(peer, 5),
        )


def explorer(folder: Path, reference: object) -> Iterator[Row]:
    from matplotlib.figure import Figure

    from tsmc_nb.views import panels

    def peer() -> None:
        figure = Figure((12, 3.2))
        figure.subplots()
        figure.savefig(io.BytesIO(), format="png")
        tsmc_nb.forecast(result.portfolio, model=result.model)

    result = tsmc_nb.forecast(tsmc_nb.demo_portfolio())
    what_if = panels.project_panel(result).children[1].children[0].children
    portfolio = panels.portfolio_panel(result).children[1].children
    moves = {
        "a mixer slider": (panels.mixer_panel(result).children[0].children[0], (0.2, 0.6)),
        "a project's budget": (what_if[0], what_if[0].value * np.array([1.1, 1.2])),
        "the portfolio's period": (portfolio[0], ("Quarter", "Month")),
        "the portfolio's split": (portfolio[2], ("category", "status")),
        "the solver's step": (panels.solver_panel(result).children[0].children[1], (3, 9)),
    }
    for name, (control, values) in moves.items():
        turns = cycle(values)
        ours = seconds(lambda c=control, t=turns: setattr(c, "value", next(t)), 15)  # type: ignore[misc]
        yield f"Redrawing after {name}", ours, "an empty figure and a forecast", seconds(peer, 15)


def cluster(folder: Path, reference: object) -> Iterator[Row]:
    from distributed import LocalCluster

    for n, limit in ((100_000, 1.0), (1_000_000, 1.0)):
        (files := folder / f"ledger{n}").mkdir()
        listings, size = [], 0.0
        for first in range(0, n, 100_000):  # each project's rows end up in several files
            rows, listed = tables(100_000, first)
            listings.append(listed)
            size += rows.memory_usage(deep=True).sum() / 1e9
            for k, start in enumerate(range(0, len(rows), 500_000)):
                rows[start : start + 500_000].to_parquet(
                    files / f"{k}-{first}.parquet", index=False
                )
        pd.concat(listings).to_parquet(projects := folder / f"projects{n}.parquet", index=False)
        began = perf_counter()
        with LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            memory_limit=limit * 1e9,
            silence_logs=40,
        ) as workers:
            found = tsmc_nb.forecast_on_cluster(
                files, projects, folder / f"out{n}", cluster=workers
            )
        ours = perf_counter() - began
        assert len(found.projects) == n
        if n == 100_000:
            read, out = f"read_portfolio({str(files)!r}, {str(projects)!r})", folder / "one.parquet"
            local = f"forecast({read}).save({str(out)!r})"
            alone = in_fresh_process(local)[0]
        name = f"{n:,} projects ({size:.2f} GB in memory) on two workers of {limit:g} GB"
        yield name, ours, "one process" + ", scaled from 100,000" * (n > 100_000), alone * n / 1e5


def main() -> None:
    sections = {work.__name__: work for work in (solver, ledger, command, explorer, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; all by default")
    parser.add_argument(
        "--reference",
        type=Path,
        help="a file with another tsmc(X, rank, max_iter, tol), in place of our own NumPy solver",
    )
    arguments, reference = parser.parse_args(), readable
    if arguments.reference:
        sys.path.append(str(arguments.reference.parent))
        reference = runpy.run_path(str(arguments.reference))["tsmc"]
    print("| Work | Time | Peer | Its time | Ratio |\n|---|---|---|---|---|")
    for name in arguments.sections or sections:
        with TemporaryDirectory() as folder:
            for work, ours, peer, theirs in sections[name](Path(folder), reference):
                ratio = (
                    f"{theirs / ours:.1f} times as fast"
                    if ours < theirs
                    else f"{ours / theirs:.1f} times as long"
                )
                times = [f"{t:.3g} s" if t >= 1 else f"{1000 * t:.3g} ms" for t in (ours, theirs)]
                print(f"| {work} | {times[0]} | {peer} | {times[1]} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
