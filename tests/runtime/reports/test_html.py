"""The HTML page in a real browser, driven through ChromeDriver."""

import os
import shutil

import pytest

from tests.support import write

from .support import report_of

webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="chromium and chromedriver are not on PATH")

MARKUP = "</script><img src=x onerror=alert(1)>"
SHAPES = f"""
:Person sh:targetSubjectsOf :knows; sh:not :Robot; sh:property [sh:path :knows; sh:node :Named] .
:Named sh:property [sh:path :name; sh:minCount 1] .
:Robot sh:class :Machine .
:Odd sh:targetNode :n7; sh:class :C; sh:severity sh:Warning; sh:message "{MARKUP}" .
"""


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [*flags.split(), "disable-sync", *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


def test_the_page(browser, tmp_path):
    def find(selector):
        return browser.find_element("css selector", selector)

    report = report_of(tmp_path, SHAPES, "".join(f":n{n} :knows :m{n} ." for n in range(250)))
    browser.get(write(tmp_path, "report.html", report.render("html")).as_uri())
    assert find("h1").text == "Does not conform"
    assert len(browser.find_elements("css selector", "#results tr")) == 100
    find("#next").click()
    assert find("#position").text == "101\u2013200 of 251"

    find("#search").send_keys(":m249")
    find("summary").click()
    assert find("details li").text == ":m249 has no :name; needs at least 1"

    find("#search").clear()
    find("#severity option[value=Warning]").click()
    assert MARKUP in find("#results").text
    assert not browser.find_elements("css selector", "img")
    find("#shapes button").click()
    assert find("#position").text == "No results"

    assert len(browser.find_elements("css selector", "#graph g")) == 4
    assert len(browser.find_elements("css selector", "#graph path.negated")) == 1
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert not browser.get_log("browser")
