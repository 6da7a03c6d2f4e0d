"""The HTML report, used with mouse and keyboard in Chromium."""

import os
from dataclasses import replace

import pytest

import netdsl
from netdsl.network.solution import Solution
from netdsl.views.export import export
from netdsl.views.report import report_html
from tests.views.answers import AWKWARD, case, depots, lattice, split, staged
from tests.views.browser import CHROMIUM, Browser

pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is absent")

BUILT, AT_CAPACITY, ROUTE = (0x25, 0x63, 0xEB), (0xDC, 0x26, 0x26), (0xDB, 0x27, 0x77)


@pytest.fixture(scope="module")
def browser():
    browser = Browser()
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path):
    def show(answer, **size):
        export(answer, tmp_path / "report.html")
        browser.open(tmp_path / "report.html", **size)
        return browser

    yield show
    assert browser.complaints() == []


def pixels(page, colour):
    return page.evaluate(f"""{{
      const canvas = document.querySelector("canvas"), wanted = {list(colour)};
      const dots = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
      let count = 0;
      for (let i = 0; i < dots.length; i += 4)
        count += dots[i + 3] > 120 && wanted.every((level, k) => Math.abs(dots[i + k] - level) < 8);
      count
    }}""")


def middle_of(page, edge):
    return page.evaluate(f"""{{
      const view = maps[0].view, box = view.canvas.getBoundingClientRect(), [x, y] = pointOn(view.curve({edge}), 0.5);
      [box.x + x, box.y + y]
    }}""")


def test_the_page_shows_the_answer(show):
    page = show(split())
    assert page.texts("#objective") == ["129"]
    assert page.texts("#breakdown h2 + .bars .number") == ["11", "18", "100"]
    assert len(page.texts("#history .series")) == 2
    assert page.texts(".network .legend button") == ["built or open (3)", "left out (1)"]
    assert pixels(page, BUILT) > 1000 and pixels(page, AT_CAPACITY) == 0
    page.click(".modes button:last-child")
    assert pixels(page, AT_CAPACITY) > 1000
    page.mouse("mouseMoved", *middle_of(page, 0))
    assert {"capacity10", "loading100.0%", "in the objective15"} <= set(page.texts(".tip div"))


def test_selecting_a_commodity_shows_its_route(show):
    page = show(split())
    page.click(".commodities button")
    assert page.texts(".route p") == ["10A → C", "4A → B → C"]
    assert pixels(page, ROUTE) > 1000
    page.click(".commodities button")
    assert pixels(page, ROUTE) == 0


def test_names_stay_text(show):
    page = show(split(AWKWARD))
    page.click(".commodities button")
    page.mouse("mouseMoved", *middle_of(page, 1))
    assert AWKWARD[1] in page.texts("td") and AWKWARD[1] in page.texts(".tip b")[0]
    assert page.evaluate("[document.images.length, window.ran ?? 0]") == [0, 0]


def test_ten_thousand_edges_stay_usable(show):
    page = show(lattice(72))
    assert "10,224 edges" in page.texts(".network h2")[0]
    assert page.evaluate("document.querySelectorAll('*').length") < 5000
    page.type("aside input", "n5112")
    page.click(".commodities button")
    assert page.texts(".route p")[0].endswith("n5182 → n5183") and pixels(page, ROUTE) > 500

    page.type(".find", "n2600")
    assert 0 < page.evaluate("maps[0].view.visibleEdges().length") < 2000
    x, y = middle_of(page, 36 * 71 + 8)
    page.mouse("mouseWheel", x, y, deltaX=0, deltaY=-300)
    page.mouse("mousePressed", x, y, button="left")
    page.mouse("mouseMoved", x + 40, y, button="left")
    page.mouse("mouseReleased", x + 40, y, button="left")
    assert middle_of(page, 36 * 71 + 8) == pytest.approx([x + 40, y], abs=2)
    page.mouse("mouseMoved", x + 41, y)
    assert page.texts(".tip b") == ["n2600 – n2601"]

    page.type("[data-table='1'] input", "n5183")
    assert page.texts("[data-table='1'] td") == ["5112", "n5182", "n5183", "1"]
    page.click("[data-table='2'] th.number")
    assert page.texts("[data-table='2'] td.number")[:2] == ["72", "71"]


def test_a_phone_needs_no_sideways_scrolling(show):
    page = show(case("grid_outages"), width=380, height=800)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_an_infeasible_model_shows_the_narrow_cut(show):
    model = """network n directed { edges = table { from, to, most\n A, B, 9\n B, C, 2 } }
    commodities goods on n = table { origin, destination, demand\n A, C, 5 }
    flow x of goods on n { capacity edge.most }; minimize 0"""
    page = show(netdsl.solve(model))
    assert page.texts(".status") == ["infeasible"] and pixels(page, AT_CAPACITY) > 500
    assert page.texts(".network .legend button") == ["in the conflict (1)", "existing (1)"]


def choose_colours(page, name):
    page.evaluate(f"""{{
      const select = document.querySelector(".colours");
      select.value = {name!r};
      select.dispatchEvent(new Event("change"));
    }}""")
    page.settle()


def test_the_page_leads_with_the_changes(show):
    page = show(depots())
    assert page.evaluate("document.querySelector('.card').id") == "changes"
    assert [text.strip() for text in page.texts(".moves dd")] == ["30 → 20 −33.3%", "10 → 12 +20%", "20 → 8 −60%"]
    assert page.texts("[data-slot=changes] td")[:10] == ["2", "Near", "Town", "0", "1", "1", "Far", "Town", "1", "0"]
    legend = ["built or opened (1)", "closed or removed (1)", "depot added (1)", "depot closed (1)"]
    assert page.texts(".network .legend button")[:4] == legend
    assert pixels(page, BUILT) > 1000 and pixels(page, AT_CAPACITY) > 500
    page.click(".network .legend button:nth-child(2)")
    assert 20 < pixels(page, AT_CAPACITY) < 200  # the closed depot is left
    page.click(".network .legend button:nth-child(4)")
    assert pixels(page, AT_CAPACITY) == 0


def test_the_scale_bar_follows_the_zoom(show):
    page = show(depots())
    for _ in range(3):
        page.click("[data-zoom]")
        bar, apart = page.evaluate("[maps[0].view.scaleBar, maps[0].view.x(2) - maps[0].view.x(0)]")
        length, unit = bar["label"].split()
        assert apart / bar["pixels"] * int(length) * {"m": 1, "km": 1000}[unit] == pytest.approx(11_120, rel=1e-3)


def test_alternatives_are_switched_between(show):
    page = show(depots(AWKWARD))
    best = page.texts("main td, main dd, .network .legend")
    page.click("[data-slot=changes] th")
    page.click(".designs button:nth-child(2)")
    assert page.texts("#objective") == ["28"] and page.texts("#breakdown h2 + .bars .number") == ["12", "16"]
    assert "Design open: 2 of 2 edges chosen" in page.texts("h2") and "unchanged (1)" in page.texts(".legend button")
    page.click(".designs button:first-child")
    assert page.texts("main td, main dd, .network .legend") == best

    choose_colours(page, "kind")
    page.click(".designs button:last-child")
    assert page.texts(".network .legend button")[:2] == ["lane (1)", "=1+1 (1)"]
    page.mouse("mouseMoved", *middle_of(page, 0))
    assert "kind=1+1" in page.texts(".tip div")
    assert AWKWARD[1] in page.texts("td") and page.evaluate("[document.images.length, window.ran ?? 0]") == [0, 0]


def test_an_alternative_adds_little_to_the_file(show):
    best = lattice(30)
    is_open = best.solution.values["open"].copy()
    is_open[-5] = 1
    other = replace(best, solution=Solution({"open": is_open}, best.solution.flows), objective=best.objective + 1)
    alone, with_three = report_html(best), replace(best, runners_up=[other] * 3)
    assert len(report_html(with_three)) < 1.2 * len(alone)
    expected = show(other).evaluate("[data.best.scenes[0].edges, data.best.tables]")
    page = show(with_three)
    page.click(".designs button:last-child")
    edges, tables = page.evaluate(
        "{const own = patched(data.best, data.alternatives[2]); [own.scenes[0].edges, own.tables]}"
    )
    assert [edges, tables[: len(expected[1])]] == expected
    assert page.texts(".network .legend button")[0] == "built or opened (1)"


def test_stepping_through_years_changes_the_map_the_routes_and_the_tables(show):
    page = show(staged(AWKWARD[:2]))
    assert page.texts(".legend button")[:2] == ["built in =1+1 (1)", "built in </script><img src=x… (2)"]
    assert len(page.texts(".commodities button")) == 2
    page.click(".later")
    assert page.texts(".stepper output") == ["=1+1"] and page.texts(".at-step td") == ["5"]
    assert page.texts(".legend button") == ["built or open (1)", "left out (3)"]
    page.click(".commodities button")
    assert page.texts(".route p") == ["4A → C"]
    page.click(".later")
    assert page.texts(".stepper output") == [AWKWARD[1]] and page.texts(".at-step td") == ["11"]
    assert page.texts(".route p") == ["10A → C", "4A → B → C"] and page.texts(".reading") == ["18"]
    assert page.evaluate("maps[0].map.edges.facts.at(-1)") == ["loading", ["100.0%", "20.0%", "20.0%", ""]]
    page.click(".all")
    assert page.texts(".at-step td") == [] and page.evaluate("window.ran") is None


def test_an_alternative_has_steps_of_its_own(show):
    page = show(staged(alternatives=1))
    page.click(".later")
    before = page.texts(".at-step td")
    page.click(".designs button:last-child")
    rent = staged(alternatives=1).alternatives[0]["lets"]["rent"][0]["value"]
    assert page.texts(".stepper output") == ["2030"] and page.texts(".at-step td") == [str(rent)] != before


def test_a_failed_edge_is_drawn_as_such(show):
    page = show(case("survivable"))
    page.evaluate("maps[0].stepper.go(2)")
    assert page.texts(".stepper output") == ["3 (C – D)"] and "not allowed here (1)" in page.texts(".legend button")
