"""The HTML page in a real browser, driven through ChromeDriver."""

import os
import shutil

import pytest

from tests.support import EXAMPLES, write

from .support import report_of, shaclc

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


def texts(browser, selector):
    return [element.text for element in browser.find_elements("css selector", selector)]


def test_the_page(browser, tmp_path):
    def find(selector):
        return browser.find_element("css selector", selector)

    report = report_of(tmp_path, SHAPES, "".join(f":n{n} :knows :m{n} .\n" for n in range(250)))
    browser.get(write(tmp_path, "report.html", report.render("html")).as_uri())
    assert find("h1").text == "Does not conform"
    assert texts(browser, "#sources dd")[:2] == [str(tmp_path / "data.ttl"), str(tmp_path / "s.ttl")]
    assert texts(browser, "h2")[0] == "Results"
    assert texts(browser, "article .amount") == ["250 \u00d7 Violation", "1 \u00d7 Warning"]
    assert len(texts(browser, "article.Violation .result")) == 5
    find("article button").click()
    assert len(browser.find_elements("css selector", "article.Violation .result")) == 105

    find("#search").send_keys(":m249")
    assert texts(browser, ".place") == [f"{tmp_path / 'data.ttl'}:251"]
    find("article summary").click()
    assert find("article details li").text == ":m249 has no :name; needs at least 1"

    find("#search").clear()
    find("#severity option[value=Warning]").click()
    assert MARKUP in find("#results").text
    assert not browser.find_elements("css selector", "img")
    find("#shapes button").click()
    assert find("#position").text == "No results"

    assert sorted(texts(browser, "#drawn text")) == [":Named", ":Odd", ":Person", ":Robot"]
    assert texts(browser, "#drawn .blamed text") == [":Named"]
    assert len(browser.find_elements("css selector", "#graph path.negated")) == 1
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert not browser.get_log("browser")


def test_a_wide_drawing_fits_the_page(browser, tmp_path):
    chain = "".join(f":S{n} sh:node :S{n + 1} ." for n in range(40))
    report = report_of(tmp_path, f":S0 sh:targetNode :a . {chain} :S40 sh:class :C . :Far sh:targetNode :a .", "")
    browser.get(write(tmp_path, "report.html", report.render("html")).as_uri())
    right_edges = "return [...document.querySelectorAll('#drawn g')].map(box => box.getBoundingClientRect().right)"
    edges = browser.execute_script(right_edges)
    assert len(edges) == 24
    assert max(edges) <= browser.execute_script("return document.documentElement.clientWidth")
    assert texts(browser, "#undrawn") == ["Not drawn: 17 shapes further away."]


def test_each_input_can_be_chosen(browser, tmp_path, capsys):
    good, bad = EXAMPLES / "conforms" / "data.ttl", EXAMPLES / "violations" / "data.ttl"
    page = tmp_path / "report.html"
    shaclc(capsys, "validate", "-s", bad.with_name("shapes.ttl"), "--each", good, bad, "absent.ttl", "-o", page)
    browser.get(page.as_uri())
    verdicts = []
    for option in browser.find_elements("css selector", "#input option"):
        option.click()
        verdicts.append((*texts(browser, "h1"), len(texts(browser, "article"))))
    assert verdicts == [("Does not conform", 2), ("Error", 0), ("Conforms", 0)]
    assert not browser.get_log("browser")
