"""The HTML report in headless Chromium."""

import pytest

import pathcat
from tests.helpers import MODEL, chain_fit


def visible_edges(page):
    script = "all => all.filter(g => getComputedStyle(g).opacity == 1).map(g => g.id.slice(5))"
    return set(page.eval_on_selector_all("[id^='edge:']", script))


def test_hover_and_focus_light_a_path(college, page, tmp_path):
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.set_viewport_size({"width": 1800, "height": 900})
    address = pathcat.fit(MODEL, college).save(tmp_path / "x.html").as_uri()
    page.goto(address)
    assert len(visible_edges(page)) == 6
    page.locator("tr", has_text="ses → iq → plans").first.hover()
    assert visible_edges(page) == {"ses->iq", "iq->plans"}
    assert 0 <= page.locator("svg").bounding_box()["y"] < 300
    page.mouse.move(0, 0)
    assert len(visible_edges(page)) == 6
    page.locator("tr", has_text="ses → encouragement → plans").first.focus()
    assert visible_edges(page) == {"ses->encouragement", "encouragement->plans"}
    assert (requests, errors) == ([address], [])


@pytest.mark.parametrize("width", [400, 1200])
def test_the_diagram_leads_and_nothing_is_cut_off(page, tmp_path, width):
    data = pathcat.datasets.gss_2018()
    fit = pathcat.fit(pathcat.datasets.GSS_MODEL, data, "auto", adjust="model")
    page.set_viewport_size({"width": width, "height": 900})
    page.goto(fit.save(tmp_path / "x.html").as_uri())
    figure = page.locator("svg").bounding_box()
    assert figure["y"] < 150
    assert figure["width"] > min(0.85 * width, 650)
    assert not page.locator("summary:has(span:text-is('Paths')) + div").is_visible()
    page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
    overflow = "all => Math.max(...all.map(one => one.scrollWidth - one.clientWidth))"
    assert page.eval_on_selector_all("html, .scroll", overflow) <= 1


def test_names_stay_text(page, tmp_path):
    names = ["<script>document.title='x'</script>", '"><b id=x>', "教育"]
    page.goto(chain_fit(names).save(tmp_path / "x.html").as_uri())
    assert page.title().startswith("Path analysis")
    assert page.locator("#x").count() == 0
    assert all(name in page.inner_text("body") for name in names)
