"""Backtest every installed method on the public data: python benchmarks/accuracy.py DATA_DIR"""

import pandas as pd
from public import CUTS, MEASURES, data_folder, geometric_mean, load, show

from tsmc_nb import backtest


def against_the_paper(scores: pd.DataFrame) -> pd.DataFrame:
    """Each method's errors over those of `tsmc`, as a geometric mean over the data sets."""
    means = scores.groupby(["method", "data"])[MEASURES].mean()
    return means.div(means.loc["tsmc"], level="data").groupby("method").agg(geometric_mean)


def main() -> None:
    folder, parts, small = data_folder(__doc__), [], []
    for name, cuts in CUTS.items():
        result = backtest(load(folder / name), cuts, horizon=24)
        trouble = [note for note in result.notes if " failed " in note or "Left out" in note]
        print(f"{name}: {result.verdict}", *trouble, sep="\n", flush=True)
        parts.append(result.scores.assign(data=name))
        for seed in range(10):
            methods = ["paced", "outlook", "tsmc", "straight_line"]
            result = backtest(load(folder / name, sample=seed), cuts[0], methods, horizon=24)
            small.append(result.scores.assign(data=name))
    scores = pd.concat(parts)
    means = scores.groupby(["method", "data"])[MEASURES].mean()
    cells = means.map("{:.2f}".format).agg(" / ".join, axis=1).unstack()[list(CUTS)]
    ratios = against_the_paper(scores).sort_values("timing")
    cells["against tsmc"] = ratios.map("{:.2f}".format).agg(" / ".join, axis=1)
    show("Relative RMSE / timing / portfolio", cells.reindex(ratios.index))
    show("Portfolios of 40 projects, against tsmc", against_the_paper(pd.concat(small)))


if __name__ == "__main__":
    main()
