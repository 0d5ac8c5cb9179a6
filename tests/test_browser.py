"""Chromium drives the explorer that `tsmc-nb explore` serves on loopback."""

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from socket import socket

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright
from portfolios import NAMES, named_tables

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium on the PATH")
expect.set_options(timeout=90_000)


@pytest.fixture
def page():
    command = [Path(sys.executable).with_name("tsmc-nb"), "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http://127.0.0.1:(\d+)/", server.stdout.readline())
            while server.poll() is None:
                with socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", int(url[1]))):
                        break
                time.sleep(0.1)
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
                page = browser.new_page(viewport={"width": 1280, "height": 1000})
                page.set_default_timeout(90_000)
                page.goto(url[0])
                yield page
        finally:
            server.terminate()


def sees(page, text):
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()


def open_tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()


def control(page, label):
    name = page.locator("label", has_text=re.compile(f"^{label}$"))
    return page.locator(".widget-inline-hbox:visible", has=name)


def enter(page, label, text):
    field = control(page, label).locator("input, .widget-readout")
    field.fill(text)
    field.press("Enter")


def choose(page, label, option):
    control(page, label).locator("select").select_option(label=option)


def upload(page, button, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(path)
    sees(page, path.name)


def test_every_panel_of_the_demo(page):
    sees(page, "simulated clinical trials")
    sees(page, "Typical projects")
    enter(page, "Patterns", "1")
    expect(page.locator(".swatch:visible")).to_have_count(1)
    enter(page, "Patterns", "3")
    choose(page, "Method", "tsmc")
    sees(page, "half spent by month")
    choose(page, "Method", "paced")
    sees(page, "by the paced method")

    open_tab(page, "Mixer")
    enter(page, "front-loaded", "0.8")
    expect(control(page, "back-loaded")).to_contain_text("10%")
    enter(page, "Budget", "7770000")
    sees(page, "7.77M")
    enter(page, "Start", "soon")
    sees(page, "not a month")

    open_tab(page, "Project")
    sees(page, "unchanged")
    enter(page, "Project", "m-400")
    sees(page, "Months of SIM-400")
    enter(page, "Budget", "99000000")
    sees(page, re.compile(r"^up 9\d"))
    enter(page, "Pin amount", "5000000")
    enter(page, "Pin month", "2020-01")
    sees(page, "is in the past")
    enter(page, "Pin month", "2024-01")
    sees(page, "Pinned")

    open_tab(page, "Portfolio")
    sees(page, "over budget by")
    choose(page, "Period", "Year")
    choose(page, "Year ends in", "March")
    choose(page, "Split by", "category")
    sees(page, "FY2025")
    sees(page, re.compile("^Phase III$"))

    open_tab(page, "Time machine")
    sees(page, "As of March 2021")
    control(page, "As of").get_by_role("slider").press("ArrowLeft")
    sees(page, "As of February 2021")
    sees(page, "What then happened")

    open_tab(page, "Solver")
    sees(page, "Iteration 0 of")
    enter(page, "Iteration", "7")
    sees(page, "Iteration 7 of")


def test_upload_and_download(page, tmp_path):
    (tmp_path / "bad.csv").write_text("project,date,amount\nA,2024-01,<i>tbd</i>")
    for name, table in zip(("good", "budgets"), named_tables(), strict=True):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    open_tab(page, "Upload")
    upload(page, "Ledger", tmp_path / "bad.csv")
    page.get_by_role("button", name="Read").click()
    sees(page, "row 2, column 'amount': '<i>tbd</i>'")
    sees(page, "Forecast of the simulated")
    upload(page, "Ledger", tmp_path / "good.csv")
    upload(page, "Projects", tmp_path / "budgets.csv")
    page.get_by_role("button", name="Read").click()
    sees(page, "Forecast of good.csv and budgets.csv")
    sees(page, "2,250.00")

    open_tab(page, "Portfolio")
    choose(page, "Split by", "category")
    for name in NAMES:
        expect(page.locator("svg:visible text", has_text=name)).to_be_visible()
        expect(page.get_by_role("cell", name=name, exact=True)).to_be_visible()

    open_tab(page, "Download")
    page.get_by_role("button", name="Make the workbook").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="forecast.xlsx").click()
    download.value.save_as(tmp_path / "forecast.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "forecast.xlsx")["Projects"]
    assert {cell.value for cell in sheet["A"][1:]} == set(NAMES)
    page.get_by_role("button", name="Make the report").click()
    sees(page, "Download forecast.html")
