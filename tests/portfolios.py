"""Small portfolios written by hand or drawn at random, and the promises that a forecast makes."""

import numpy as np
import pandas as pd

from tsmc_nb import read_portfolio


def portfolio_of(payments, projects, **options):
    """From {project: {month: amount}} and {project: {column: value}}."""
    rows = [(name, m, x) for name, paid in payments.items() for m, x in paid.items()]
    ledger = pd.DataFrame(rows, columns=["project", "date", "amount"])
    listed = pd.DataFrame([{"project": name, **facts} for name, facts in projects.items()])
    return read_portfolio(ledger, listed, **options)


def random_tables(seed, n_projects):
    """A ledger and a projects table with every kind of awkward project."""
    rng, opening = np.random.default_rng(seed), pd.Period("2020-01")
    rows, listed = [("anchor", "2020-01", 5.0), ("anchor", "2022-12", 5.0)], []
    for n in range(n_projects):
        begins = int(rng.integers(-6, 42))
        months = [m for m in begins + rng.integers(0, 24, rng.integers(0, 14)) if 0 <= m < 36]
        amounts = (rng.normal(1, 0.8, len(months)) * 10.0 ** rng.integers(0, 8)).round(2)
        rows += [(f"P{n}", str(opening + m), x) for m, x in zip(months, amounts, strict=True)]
        budget = round(abs(amounts.sum()) * rng.choice([0.5, 1, 1.2, 4]) + rng.choice([0, 9]), 2)
        project = {
            "budget": budget,
            "start": str(opening + begins),
            "end": str(opening + begins + int(rng.integers(0, 60))),
            "status": str(rng.choice(["ongoing", "ongoing", "completed"])),
            "category": str(rng.choice(["roads", "water"])),
        }
        given = {key: value for key, value in project.items() if rng.random() < 0.8}
        early = {"spent_before": round(budget / 10, 2)} if begins < 0 and n % 2 else {}
        listed.append({"project": f"P{n}", "budget": np.nan, **given, **early})
    return pd.DataFrame(rows, columns=["project", "date", "amount"]), pd.DataFrame(listed)


def future_of(result, project):
    rows = result.monthly.query("project == @project and kind != 'actual'")
    return dict(zip(rows.month.astype(str), rows.amount, strict=True))


def assert_promises_kept(result):
    future = result.monthly[result.monthly.kind != "actual"]
    listed, now = result.portfolio.projects.set_index("project"), result.portfolio.as_of
    assert (future.amount >= 0).all() and (future.month > now).all()
    end = listed.end.reindex(future.project).array
    assert not ((future.month.array > end) & (end > now)).any()

    table = result.projects.set_index("project")
    owed = (table.budget - table.spent).clip(lower=0).fillna(0).where(listed.status == "ongoing", 0)
    given = future.groupby("project").amount.sum().reindex(table.index, fill_value=0)
    np.testing.assert_allclose(given, owed, rtol=0, atol=0.004)
    np.testing.assert_allclose(table.forecast, owed, rtol=0, atol=0.004)


NAMES = ["=1+1", "@SUM(A1)", "<b>x</b>", "[red]", "$5M_$x^", "研究 7"]


def named_tables():
    """Overdue projects whose names mean something to a spreadsheet, page, plot or terminal."""
    months = pd.period_range("2022-01", "2024-06", freq="M").astype(str)
    rows = [(name, month, 10.0 + n) for n, name in enumerate(NAMES) for month in months]
    listed = pd.DataFrame({"project": NAMES, "budget": 500, "end": "2024-05", "category": NAMES})
    return pd.DataFrame(rows, columns=["project", "date", "amount"]), listed
