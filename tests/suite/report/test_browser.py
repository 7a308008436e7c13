"""The report, in a real browser."""

import functools
import http.server
import io
import re
import threading
from pathlib import Path
from statistics import median
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import PIL.Image
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from playwright.sync_api import expect
from running import dengue, edit

from dengue_lib.suite.report.pages import page as page_of
from dengue_lib.suite.running.catalogue import NAMES, Notebook


@pytest.fixture
def phone(browser):
    screen = {"width": 360, "height": 740}
    context = browser.new_context(viewport=screen, is_mobile=True, has_touch=True)
    yield context.new_page()
    context.close()


@pytest.mark.parametrize("path", ["index.html", *(f"{name}/{name}.html" for name in NAMES)])
def test_report(page, report, path):
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto((report / path).as_uri())
    assert all(url.startswith(("file:", "data:")) for url in requests) and not complaints
    assert page.locator("math").count() > 5
    assert not re.findall(r"\$|\\[a-zA-Z]+|\*\*|VBox", page.inner_text("main"))
    assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt.length > 20)")
    for link in page.evaluate("[...document.links].map(a => a.href)"):
        parts = urlsplit(link)
        if parts.scheme == "file":
            target = Path(unquote(parts.path)).read_text("utf-8")
            assert not parts.fragment or f'id="{unquote(parts.fragment)}"' in target
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("path", ["index.html", "comparison/comparison.html"])
def test_a_tap_opens_a_figure_at_full_size(phone, report, path):
    phone.goto((report / path).as_uri())
    requests = []
    phone.on("request", lambda request: requests.append(request.url))
    picture = phone.locator("figure img").last
    picture.evaluate("i => i.scrollIntoView({block: 'center'})")
    before = picture.bounding_box()
    picture.tap()
    assert picture.bounding_box()["width"] == picture.evaluate("i => i.naturalWidth") > 2 * 360
    assert picture.bounding_box()["x"] == 0
    picture.evaluate("i => i.parentElement.scrollTo(9999, 0)")
    box = picture.bounding_box()
    assert box["x"] + box["width"] == pytest.approx(360, abs=1)
    phone.touchscreen.tap(180, 370)
    assert picture.bounding_box() == pytest.approx(before, abs=1) and not requests
    assert (report / path).read_text("utf-8").count(picture.get_attribute("src")) == 1


@pytest.mark.parametrize("kind", [".wide", "div.math"])
def test_what_is_cut_off_shows_that_it_scrolls(phone, report, kind):
    def shaded(box):
        """Whether the left and the right edge are dark over most of their height."""
        box.evaluate("e => e.scrollIntoView({block: 'center'})")
        image = PIL.Image.open(io.BytesIO(box.screenshot())).convert("L")
        rows, edges = range(image.height), (2, image.width - 3)
        return [median(image.getpixel((x, y)) for y in rows) < 200 for x in edges]

    phone.goto((report / "pongsumpun2008/pongsumpun2008.html").as_uri())
    boxes = phone.locator(f"{kind}:visible")
    hidden = boxes.evaluate_all("all => all.map(e => e.scrollWidth - e.clientWidth)")
    cut, whole = boxes.nth(hidden.index(max(hidden))), boxes.nth(hidden.index(0))
    assert shaded(whole) == [False, False] and shaded(cut) == [False, True]
    cut.evaluate("e => e.scrollTo(9999, 0)")
    assert shaded(cut) == [True, False]


@pytest.mark.parametrize("name", NAMES[:3])
def test_no_verdict_is_off_a_phones_screen(phone, report, name):
    phone.goto((report / name / f"{name}.html").as_uri())
    cells = phone.locator(".claim td, .scorecard td")
    edges = cells.evaluate_all("all => all.map(e => e.getBoundingClientRect().right)")
    assert len(edges) > 100 and max(edges) <= 360


def test_the_index_stands_alone(page, report):
    page.goto((report / "index.html").as_uri())
    assert "Dengue" in page.title() and "Dengue" in page.inner_text("h1 + p")
    captions = page.locator("figure figcaption").all_inner_texts()
    assert len(captions) == len(NAMES) and all(text.startswith("Figure") for text in captions)


def test_a_fallen_conclusion_is_not_shown_as_ours(phone, report):
    phone.goto((report / "index.html").as_uri())
    text = phone.locator(".claim", has_text="T14").inner_text()
    assert "The paper claims: Figure 3" in text and "We reject this conclusion:" in text
    assert "does not survive:" not in phone.inner_text("main")


def test_code_folds(page, report):
    page.goto((report / "comparison/comparison.html").as_uri())
    code = page.locator("pre.code:visible")
    assert code.count() == 0
    page.locator(".cell summary").first.click()
    assert code.count() == 1
    page.check("#all-code")
    assert code.count() == page.locator(".cell pre.code").count()


@pytest.mark.parametrize("name", NAMES)
def test_a_page_has_contents_and_an_early_slider(page, report, name):
    page.goto((report / name / f"{name}.html").as_uri())
    assert page.locator("img[alt*=explorer]").bounding_box()["y"] < 2 * 1000
    assert page.locator(".cell + .cell").count() == page.locator(".solution[open]").count() == 0
    page.get_by_text("Contents", exact=True).click()
    page.locator(".contents a").last.click()
    expect(page.locator("h2, h3").last).to_be_in_viewport()


@pytest.mark.parametrize("width", [1300, 360])
def test_sliders_in_the_report(page, readers_run, width):
    address = (readers_run / "outputs/mine/mine.html").as_uri()
    page.set_viewport_size({"width": width, "height": 740})
    page.goto(address)
    slider, picture = page.locator(".slider input"), page.locator(".live img").first
    expect(page.locator(".readout")).to_contain_text("R₀ = 2.425")
    expect(page.locator(".readout")).to_contain_text("Pale grey")
    first = picture.get_attribute("src")
    slider.press("End")
    expect(page.locator(".live output")).to_have_text("3")
    expect(page.locator(".readout")).to_contain_text("R₀ = 7.668")  # the root of 3 * 0.2 * 7 * 14
    assert picture.get_attribute("src") != first and picture.evaluate("i => i.naturalWidth") > 800
    slider.press("Home")
    expect(page.locator(".readout")).to_contain_text("dengue reproduce mine.ipynb -p a 0.03")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    picture.click(position={"x": 50, "y": 50})
    assert page.locator(".panels").bounding_box()["width"] == 896

    still = page.context.browser.new_context(java_script_enabled=False).new_page()
    still.goto(address)
    assert still.locator(".explorer figure img").is_visible()
    assert not still.locator(".live").is_visible()


def test_an_authors_text_stays_text(page, mine):
    markup = "<img src=x onerror=alert(1)><script>alert(1)</script>"
    for old in ("A host-vector model, checked", "human recovery rate", "65% of people"):
        edit(mine, old, markup)
    edit(
        mine,
        "Replace this line",
        r"$\text{<script>alert(1)</script>}$ ![far](https://example.org/a.png)",
    )
    edit(mine, "    axes[0].legend()", f"    return {markup!r}")
    edit(mine, "transmission rate to people", markup + "'")
    assert dengue("reproduce", "mine", cwd=mine.parent).returncode == 0
    for path in ("index.html", "mine/mine.html"):
        page.goto((mine.parent / "outputs" / path).as_uri())
        assert page.locator("main script, [onerror], img[src^=http]").count() == 0
        assert markup in page.inner_text("main")
    assert markup in page.inner_text(".readout") and markup in page.inner_text(".slider")


def test_a_notebooks_html_stays_in_its_box(page, tmp_path):
    cells = [
        '</main></div><div style="position: fixed; width: 5000px; margin-top: -500px">wide',
        '<p id="all-code" style="background: url(missing.png)">a</p><style>nav {display: none}',
        '<img src="missing.png" onerror="document.title = 1"><script>document.title = 1</script>',
        '<svg width="9" height="9"><script>document.title = 1</script></svg>',
    ]
    content = new_notebook(cells=[new_markdown_cell(cell) for cell in cells])
    path = tmp_path / "mine.html"
    path.write_text(page_of(Notebook(tmp_path / "mine.ipynb", content)), "utf-8")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert page.title() == "mine" and page.locator("main > .authored").count() == len(cells)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("main img").evaluate("i => i.naturalWidth") == 9
    page.check("#all-code")


@pytest.fixture(params=["file", "server"])
def address(request, report):
    if request.param == "file":
        yield report.as_uri()
        return
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=report)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("path", ["index.html", "pongsumpun2008/pongsumpun2008.html"])
def test_data_and_models_download(page, report, address, path):
    page.goto(f"{address}/{path}")
    for name, link in {
        "figure_2b.csv": "a[href$='figure_2b.csv']",
        "system_3.xml": "a[download='system_3.xml']",
    }.items():
        with page.expect_download() as saved:
            page.click(link)
        assert saved.value.suggested_filename == name
        assert saved.value.path().read_bytes() == (report / "pongsumpun2008" / name).read_bytes()


@pytest.mark.parametrize("path", ["index.html", "euler_sis_si/euler_sis_si.html"])
def test_the_notebook_is_saved_without_its_outputs(page, report, address, path):
    page.goto(f"{address}/{path}")
    with page.expect_download() as saved:
        page.locator("a[download='euler_sis_si.ipynb']", has_text="notebook").click()
    assert saved.value.suggested_filename == "euler_sis_si.ipynb" and page.url.endswith(path)
    copy = nbformat.read(saved.value.path(), 4)
    nbformat.validate(copy)
    whole = nbformat.read(report / "euler_sis_si/euler_sis_si.ipynb", 4)
    assert [cell.source for cell in copy.cells] == [cell.source for cell in whole.cells]
    assert not any(cell.get("outputs") for cell in copy.cells)


def test_the_columns_of_a_csv_are_explained_beside_its_link(page, report):
    page.goto((report / "outbreak/outbreak.html").as_uri())
    page.locator("#figure-1 + .columns summary").click()
    first = pd.read_csv(report / "outbreak/figure_1.csv").query("panel == 1")["x"].min()
    assert f"{first:.0f} is 1 January 2001" in page.inner_text("#figure-1 + .columns")
    page.goto((report / "index.html").as_uri())
    page.locator("#about-tumilaar2014 .columns summary").click()
    assert "0 for annual, 1 for two-yearly" in page.inner_text("#about-tumilaar2014 .columns")


@pytest.mark.parametrize("link", ["the model", "Figure 1", "Figure 2"])
def test_a_first_hour_lands_on_whole_figures(page, report, link):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto((report / "pongsumpun2008/pongsumpun2008.html").as_uri())
    page.locator("p", has_text="A first hour").get_by_role("link", name=link).click()
    boxes = page.locator("figure img").evaluate_all(
        "all => all.map(e => e.getBoundingClientRect())"
    )
    assert next(box for box in boxes if box["top"] > 0)["bottom"] <= 800


def test_closing_a_figure_leaves_the_page_where_it_was(page, report):
    page.goto((report / "tumilaar2014/tumilaar2014.html").as_uri())
    for picture in page.locator(".zoom:visible").all():
        picture.evaluate("e => scrollBy(0, e.getBoundingClientRect().top + 100)")  # partly above
        before = picture.bounding_box()
        for enlarged in (1, 0):
            page.mouse.click(640, 100)
            page.wait_for_timeout(100)
            assert page.locator(".zoom :checked").count() == enlarged
        assert picture.bounding_box() == pytest.approx(before, abs=1)


def test_links_land_on_the_top_of_what_they_name(page, report):
    page.goto((report / "tumilaar2014/tumilaar2014.html").as_uri())
    page.locator(".scorecard").get_by_role("link", name="T2", exact=True).click()
    expect(page.locator("#claim-T2")).to_be_in_viewport()
    page.locator("#claim-T2 a[href='#equation-7']").first.click()
    top, bar = page.locator("#equation-7 + math").bounding_box(), page.locator("nav").bounding_box()
    assert bar["height"] <= top["y"] < 150
    assert "No sliders" not in page.inner_text("main")


def test_escape_closes_a_figure_and_the_contents(page, report):
    page.goto((report / "comparison/comparison.html").as_uri())
    page.get_by_text("Contents", exact=True).click()
    expect(page.locator(".contents")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator(".contents")).to_be_hidden()
    for path in ("comparison/comparison.html", "index.html"):
        page.goto((report / path).as_uri())
        page.locator("figure img").last.click()
        assert page.locator(".zoom :checked").count() == 1
        page.keyboard.press("Escape")
        assert page.locator(".zoom :checked").count() == 0


def test_no_bar_stands_beside_a_formula_that_fits(phone, report):
    phone.goto((report / "pongsumpun2008/pongsumpun2008.html").as_uri())
    short = (
        "all => all.filter(e => e.scrollWidth < 200).map(e => getComputedStyle(e).backgroundImage)"
    )
    assert set(phone.locator("span.math").evaluate_all(short)) == {"none"}
