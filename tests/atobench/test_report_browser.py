import json
import os
import shutil
from dataclasses import replace
from itertools import cycle

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

import atobench
from instances.json_form import to_document
from tests.atobench.ruled_plants import count, link, pins
from tests.oracle import case

pytestmark = pytest.mark.slow

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1200,900"),
)
# Each id, and how it must read on the page.
HOSTILE = {
    "</script><script>window.ran=1</script>": None,
    "<!--<script>": None,
    '"><img src=x onerror="window.ran=1">': None,
    "it's &amp; {{ 7*7 }} \\u0041": None,
    "__proto__": None,
    "螺丝 ü 🔩 ברג": None,
    "W" * 3000: None,
    "a\u202egnp.exe": "a\\u202egnp.exe",
    "a\x00b\x1b[0m\u2028c": "a\\x00b\\x1b[0m\\u2028c",
}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    for flag in (*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        patch.setenv("SE_AVOID_STATS", "true")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
            yield chrome


def saved(instance, folders):
    solution, folder = atobench.solve(instance), folders.mktemp("report")
    solution.save(folder)
    return solution.components, (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return saved("huang2014-20", tmp_path_factory)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return saved(atobench.generate(20_000), tmp_path_factory)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    document = case("huang2014-20")
    names = dict(zip(("p10", "p1", "p2", "p6", "p4", "p12", "p8", "p5", "p19"), HOSTILE, strict=True))
    names |= dict(zip((product["id"] for product in document["products"]), HOSTILE, strict=False))
    for row in (*document["products"], *document["components"], *document["bom"]):
        row.update({key: names[row[key]] for key in ("id", "product", "component") if row.get(key) in names})
    return saved(document | {"name": "</title><script>window.ran=1</script>\u202e"}, tmp_path_factory)


class Page:
    def __init__(self, browser):
        self.browser, self.address = browser, None

    def open(self, report):
        components, self.address = report
        self.browser.get("about:blank")
        self.browser.get_log("performance")
        self.browser.get(self.address)
        return components

    def __getitem__(self, name):
        return self.browser.find_element(By.ID, name)

    def rows(self, table="policy"):
        script = """return [...document.querySelectorAll(arguments[0])]
            .map(row => [...row.cells].map(cell => cell.textContent))"""
        return self.browser.execute_script(script, f"#{table} tbody tr")

    def ids(self, table="policy"):
        return [row[0] for row in self.rows(table)]

    def sort(self, title):
        self.browser.find_element(By.XPATH, f"//th/button[.='{title}']").click()

    def type(self, name, text):
        self[name].send_keys(Keys.CONTROL, "a", Keys.NULL, text)


@pytest.fixture
def page(browser):
    """Whatever a test does, the page must log nothing and fetch nothing but itself."""
    opened = Page(browser)
    yield opened
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    fetched = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
    assert fetched - {"data:,"} == {opened.address}


@pytest.mark.parametrize("size", ["small", "large"])
def test_sorting(page, size, request):
    components = page.open(request.getfixturevalue(size))
    assert page.ids() == list(components.id[:50])
    for title, column in (("Order quantity Q", "order_quantity"), ("Safety stock", "safety_stock")):
        for ascending in (True, False):
            page.sort(title)
            expected = components.round(2).sort_values(column, ascending=ascending, kind="stable")
            assert page.ids() == list(expected.id[:50])
    page.sort("Component")
    page.sort("Component")
    assert page.ids() == list(components.id[::-1][:50])


@pytest.mark.parametrize(("size", "typed"), [("small", "P1"), ("large", " C1999")])
def test_searching(page, size, typed, request):
    components = page.open(request.getfixturevalue(size))
    matching = components[components.id.str.contains(typed.strip().lower())]
    page.type("search", typed)
    assert page.ids() == list(matching.id)
    assert page["shown"].text == f"Rows 1 to 11 of 11 that match, out of {len(components):,}."
    Select(page["mode"]).select_by_visible_text("JIT")
    assert page.ids() == list(matching.id[matching["mode"] == "jit"])
    page.type("search", ".*")
    assert (page.ids(), page["shown"].text) == ([], "No component matches.")


def test_paging(page, large):
    components = page.open(large)
    assert not page["previous"].is_enabled()
    page["next"].click()
    assert page.ids() == list(components.id[50:100])
    page.type("page", "9999" + Keys.ENTER)
    assert page["shown"].text == "Rows 19,951 to 20,000 of 20,000."
    assert not page["next"].is_enabled()
    page["previous"].click()
    expected = components[19_900:19_950].query("mode == 'qr'")
    columns = ["order_quantity", "reorder_point", "safety_stock", "orders_per_year", "annual_cost"]
    assert [row[2:7] for row in page.rows() if row[1] == "Stocked"] == [
        [f"{value:,.0f}" if k < 2 and value.is_integer() else f"{value:,.2f}" for k, value in enumerate(row)]
        for row in expected[columns].to_numpy()
    ]
    charges = [float(row[8].replace(",", "").replace("\N{MINUS SIGN}", "-")) for row in page.rows()]
    assert charges == pytest.approx(list(components.break_even_jit_cost[19_900:19_950]), rel=0.005)
    page.type("search", "c2")
    assert page.ids()[0] == "c2"
    assert len(page.rows("products")) == 50


def test_users_text_stays_text(page, hostile, browser):
    page.open(hostile)
    shown = {spelt or name for name, spelt in HOSTILE.items()}
    assert shown <= set(page.ids())
    assert len(shown & set(page.ids("calls"))) == 8
    assert set(page.ids("products")) <= shown
    assert browser.title.endswith("</title><script>window.ran=1</script>\\u202e")
    assert browser.execute_script("return [window.ran, document.images.length, document.scripts.length]") == [
        None,
        0,
        2,
    ]
    page.type("search", "<!--")
    assert page.ids() == ["<!--<script>"]


@pytest.mark.parametrize(("report", "count"), [("hostile", 20), ("large", 1000)])
def test_without_javascript_the_same_rows_show(page, browser, report, count, request):
    page.open(request.getfixturevalue(report))
    scripted = page.rows()
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.refresh()
        plain = page.rows()
        assert not page["search"].is_displayed()
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
    assert (len(plain), plain[:50]) == (count, scripted)


def test_printing_shows_more_than_a_page(page, large, browser):
    page.open(large)
    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    assert page["shown"].text == "Rows 1 to 1,000 of 20,000."
    browser.execute_script("dispatchEvent(new Event('afterprint'))")
    assert len(page.rows()) == 50


@pytest.mark.parametrize("report", ["hostile", "large", "offers"])
def test_a_narrow_screen_does_not_scroll_sideways(page, browser, report, request):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        page.open(request.getfixturevalue(report))
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_terms_and_whole_numbers_read_as_they_do_without_a_script(page, tmp_path):
    document, solution = case("huang2014-20"), atobench.solve("huang2014-20")
    document["components"][0] |= {
        "order_multiple": 0.125,
        "max_order_quantity": 1200,
        "distribution": "gamma",
    }
    evaluation = atobench.evaluate(document, solution.components.round({"order_quantity": 0}))
    replace(solution, instance=evaluation.instance, evaluation=evaluation).save(tmp_path)
    page.open((None, (tmp_path / "report.html").as_uri()))
    first, second = page.rows()[:2]
    assert first[:4] + first[9:] == ["p1", "Stocked", "296", "67.44", "0.125", "1,200", "gamma"]
    assert second[:4] + second[9:] == ["p2", "JIT", "", "", "", "", "normal"]
    page.sort("Distribution")
    assert page.ids()[0] == "p1"


@pytest.fixture(scope="module")
def offers(tmp_path_factory):
    """So many that the table of the policy has the savings and the rates too."""
    document = to_document(atobench.generate(900, offers=True, late_jit=True))
    # A component's offers follow each other, so none gets the same name twice.
    for offer, name in zip(document["offers"], cycle(HOSTILE)):
        offer |= {"id": name, "supplier": name}
    return saved(document, tmp_path_factory)


def test_offers_stay_text_and_read_as_they_do_without_a_script(page, browser, offers):
    components = page.open(offers)
    titles = [cell.text for cell in page["policy"].find_elements(By.CSS_SELECTOR, "thead button")]
    scripted = page.rows()
    assert [row[2] for row in scripted] == [HOSTILE.get(name) or name or "" for name in components.offer[:50]]
    assert browser.execute_script("return [window.ran, document.images.length]") == [None, 0]
    assert len(page.rows("offers")) == len(page.rows("punctuality")) == 200
    page.sort("Back to stock below, %")
    late = 1 - float(page.rows()[0][titles.index("Back to stock below, %")]) / 100
    assert late == pytest.approx(
        1 - components.query("mode == 'jit'").break_even_on_time_rate.min(), rel=0.005
    )
    page.sort("Offer")
    page.sort("Offer")
    assert page.rows()[0][2] == "螺丝 ü 🔩 ברג"
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        browser.refresh()
        assert page.rows()[:50] == scripted
    finally:
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})


@pytest.fixture(scope="module")
def ruled(tmp_path_factory):
    """Each part has a supplier and a rule of its own. The last five of those keep it from a gain."""
    names = [*HOSTILE, *(f"s{j}" for j in range(26 - len(HOSTILE)))]
    names = [name for name in names if name.isprintable()]
    rules = [count(x, supplier=x, at_most=int(j < len(names) - 5)) for j, x in enumerate(names)]
    document = pins(range(10, 10 + len(names)), names, rules=rules, suppliers=[link(1, x) for x in names])
    return names, saved(document, tmp_path_factory)


def test_rules_and_suppliers_are_paged_and_searched_each_by_itself(page, ruled):
    names, report = ruled
    page.open(report)
    assert page.ids("rule-table") == names[:-6:-1] + names[:5]
    assert page.rows("rule-table")[0][1:] == ["Binds", f"JIT components from {names[-1]}", "0", "0", "32.00"]
    page["rule-next"].click()
    assert page["rule-shown"].text == f"Rows 11 to 20 of {len(names)}."
    Select(page["rule-mode"]).select_by_visible_text("Binds")
    assert len(page.ids("rule-table")) == 5
    page.type("supplier-search", "<script>")
    assert sorted(page.ids("supplier-table")) == sorted(name for name in names if "<script>" in name)
    assert len(page.ids()) == len(names)
    assert page.browser.execute_script("return window.ran") is None
