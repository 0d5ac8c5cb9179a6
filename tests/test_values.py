"""Ids, dates and amounts are read rightly, or refused with the way out."""

import pandas as pd
import pytest

from tsmc_nb import InputError, read_portfolio


@pytest.fixture
def read(tmp_path):
    def read(project="A", date="2024-01-31", amount="1", projects=None, more=None, **options):
        columns = {"project": project, "date": date, "amount": amount, **(more or {})}
        size = max(len(v) if isinstance(v, list) else 1 for v in columns.values())
        pd.DataFrame(columns, range(size)).to_csv(tmp_path / "ledger.csv", index=False)
        if projects:
            (tmp_path / "projects.csv").write_text(projects, encoding="utf-8")
        listed = projects and tmp_path / "projects.csv"
        return read_portfolio(tmp_path / "ledger.csv", listed, **options)

    return read


def months(portfolio):
    return list(portfolio.expenses.month.astype(str))


def notes(portfolio):
    return "\n".join(portfolio.notes.message)


def test_ids_stay_as_spelled(read):
    assert list(read(["007", "7", "NA"]).projects.project) == ["007", "7", "NA"]


def test_a_number_in_a_workbook_matches_text(tmp_path):
    pd.DataFrame({"project": [1042], "date": "2024-01", "amount": 5}).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    listed = pd.DataFrame({"project": ["1042"], "budget": 9})
    assert list(read_portfolio(tmp_path / "a.xlsx", listed).projects.project) == ["1042"]


@pytest.mark.parametrize("spelling, word", [("BRIDGE", "case"), (" Bridge ", "spaces")])
def test_ids_match_across_case_and_spaces_with_a_note(read, spelling, word):
    portfolio = read(spelling, projects="project,budget\nBridge,9")
    assert list(portfolio.expenses.project) == ["Bridge"] and word in notes(portfolio)


def test_one_date_settles_the_column(read):
    assert months(read(date=["13/01/2024", "02/03/2024"])) == ["2024-01", "2024-03"]
    assert months(read(date=["01/13/2024", "02/03/2024"], dayfirst=True)) == ["2024-01", "2024-02"]


def test_firsts_of_the_month_are_months(read):
    portfolio = read(date=["01/02/2024", "01/03/2024", "01/04/2024"])
    assert months(portfolio) == ["2024-02", "2024-03", "2024-04"] and "dayfirst" in notes(portfolio)


@pytest.mark.parametrize(
    "date", ["2024-01", "Jan-24", "January 2024", "202401", "45306", "2024-01-31T23:30-05:00"]
)
def test_ways_to_write_january(read, date):
    assert months(read(date=date)) == ["2024-01"]


@pytest.mark.parametrize(
    "text, value",
    [(t, 1234.56) for t in ("1.234,56", "1 234,56", "1'234.56", "$1,234.56", "1234.56 EUR")]
    + [(t, -1200) for t in ("(1,200.00)", "1200-", "−1200")],
)
def test_ways_to_write_money(read, text, value):
    assert list(read(amount=text).expenses.amount) == [value]


def test_a_doubtful_comma_is_settled_by_the_option_or_the_budgets(read):
    for settled in ({"decimal": "."}, {"projects": 'project,budget\nA,"9,000.50"'}):
        assert list(read(amount=["1,200", "3,400"], **settled).expenses.amount) == [4600]


def test_identical_payments_both_count(read):
    assert list(read(amount=["5", "5"]).expenses.amount) == [10]


def test_a_partial_last_month_is_noted(read):
    days = list(pd.date_range("2024-01-01", "2024-04-09").astype(str))
    assert 'as_of="2024-03"' in notes(read(date=days))
    assert "partial" not in notes(read(date=days, as_of="2024-03")) + notes(read(date=days[:91]))


@pytest.mark.parametrize(
    "given, message",
    [
        ({"date": ["03/04/2024", "05/06/2024"]}, "dayfirst"),
        ({"amount": ["1,200", "3,400"]}, "decimal"),
        ({"amount": ["€5", "$5"]}, "Convert"),
        ({"more": {"currency": ["EUR", "USD"]}}, "Convert"),
        ({"amount": "€5", "projects": "project,budget\nA,£9"}, "Convert"),
        ({"amount": ["1", "tbd", "#REF!"]}, "row 3, column 'amount'.*\n.*row 4, column 'amount'"),
        ({"date": ["2024-01-05", "2204-02-05"]}, "row 3"),
        ({"date": ["1900-01-05", "2024-02-05"]}, "row 2"),
        ({"date": ["2024-01-05", ""]}, "no date"),
        ({"project": ["A", "", "A"]}, "no project"),
        ({"projects": "project,budget\nA,5\nB,1\nA,6"}, "row 2.*\n.*row 4"),
        ({"more": {"budget": [5, 6]}}, "row 2.*\n.*row 3"),
        ({"projects": "project,budget\nA,-5"}, "negative"),
        ({"projects": "project,budget\nA,tbd"}, "row 2, column 'budget'"),
        ({"projects": "project,cost centre\nA,5"}, "no column for the budget"),
        ({"projects": "project,budget,end\nA,5,2090-01"}, "600 months"),
    ],
)
def test_refusals_name_the_cause(read, given, message):
    with pytest.raises(InputError, match=message):
        read(**given)
