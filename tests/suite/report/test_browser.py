"""The report, in a real browser.

Loading a page takes longer than most checks, so the tests share the pages that are open.
"""

import functools
import http.server
import io
import re
import threading
from collections import defaultdict
from pathlib import Path
from statistics import median
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import PIL.Image
import pytest
from in_process import command
from nbformat.v4 import new_markdown_cell, new_notebook
from playwright.sync_api import expect
from running import edit

from dengue_lib.suite.report.pages import page as page_of
from dengue_lib.suite.running.catalogue import NAMES, Notebook

PATHS = {"index": "index.html"} | {name: f"{name}/{name}.html" for name in NAMES}
DESKTOP, LAPTOP = {"width": 1300, "height": 1000}, {"width": 1280, "height": 600}
PHONE = {"width": 360, "height": 740}
RESET = """() => {
    document.querySelector("dialog").close();
    for (const fold of document.querySelectorAll("details[open]")) fold.open = false;
    for (const box of document.querySelectorAll("#all-code")) box.checked = false;
    document.activeElement.blur();
    scrollTo(0, 0);
}"""
NEXT_FRAMES = """async () => {
    for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame);
}"""
# Chromium animates a scroll, and can drop a key that is pressed before the animation has ended.
SCROLL_ENDED = """async element => {
    let last, stillFrames = 0;
    while (stillFrames < 15) {
        await new Promise(requestAnimationFrame);
        const now = `${element.scrollTop} ${element.scrollLeft} ${scrollY}`;
        stillFrames = now === last ? stillFrames + 1 : 0;
        last = now;
    }
}"""


class Tabs:
    """Opens each page of the report once, and hands it out again as a reader would first see it."""

    def __init__(self, context, address):
        self.context, self.address = context, address
        self.pages, self.requests, self.complaints = {}, defaultdict(list), defaultdict(list)
        context.set_default_timeout(180_000)

    def __call__(self, name, screen=None):
        if name not in self.pages:
            page = self.context.new_page()
            page.on("request", lambda request: self.requests[name].append(request.url))
            page.on("console", lambda message: self.complaints[name].append(message.text))
            page.on("pageerror", lambda error: self.complaints[name].append(error.message))
            page.goto(f"{self.address}/{PATHS[name]}")
            self.pages[name] = page, page.viewport_size
        page, usual = self.pages[name]
        page.bring_to_front()  # Chromium draws a tab in the background only once a second
        if page.viewport_size != (screen or usual):
            page.set_viewport_size(screen or usual)
        page.evaluate(RESET)
        return page


@pytest.fixture(scope="module")
def desktop(browser, report):
    with browser.new_context(viewport=DESKTOP) as context:
        yield Tabs(context, report.as_uri())


@pytest.fixture(scope="module")
def phone(browser, report):
    with browser.new_context(viewport=PHONE, is_mobile=True, has_touch=True) as context:
        yield Tabs(context, report.as_uri())


@pytest.fixture
def page(desktop):
    """A tab of its own. A tab opens much sooner than a new window."""
    with desktop.context.new_page() as page:
        yield page


def press(page, *keys):
    """Press the keys, and give the browser the frames in which it would begin to scroll."""
    for key in keys:
        page.keyboard.press(key)
    page.evaluate(NEXT_FRAMES)


def until(condition, element):
    """Wait for a scroll to get there. The page's policy forbids Playwright's wait_for_function."""
    for _ in range(200):
        if element.evaluate(condition):
            element.evaluate(SCROLL_ENDED)
            return
        element.page.evaluate(NEXT_FRAMES)
    pytest.fail(f"Never true: {condition}")


@pytest.mark.parametrize("name", PATHS)
def test_report(desktop, name):
    page = desktop(name)
    assert all(url.startswith(("file:", "data:")) for url in desktop.requests[name])
    assert desktop.requests[name] and not desktop.complaints[name]
    assert page.locator("math").count() > 5
    assert not re.findall(r"\$|\\[a-zA-Z]+|\*\*|VBox", page.inner_text("main"))
    assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt.length > 20)")
    read = functools.cache(lambda path: Path(unquote(path)).read_text("utf-8"))
    for link in page.evaluate("[...document.links].map(a => a.href)"):
        parts = urlsplit(link)
        if parts.scheme == "file":
            target = read(parts.path)
            assert not parts.fragment or f'id="{unquote(parts.fragment)}"' in target


@pytest.mark.parametrize("name", PATHS)
def test_no_page_is_wider_than_a_phone(phone, name):
    assert phone(name).evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("name", ["index", "comparison"])
def test_a_tap_opens_a_figure_at_full_size(phone, report, name):
    page = phone(name)
    loaded = set(phone.requests[name])
    picture, enlarged = page.locator("figure img").last, page.locator("dialog img")
    picture.evaluate("i => i.scrollIntoView({block: 'center'})")
    before = picture.bounding_box()
    picture.tap()
    assert enlarged.bounding_box()["width"] == picture.evaluate("i => i.naturalWidth") > 2 * 360
    assert enlarged.bounding_box()["x"] == 0
    page.locator("dialog").evaluate("d => d.scrollTo(9999, 0)")
    box, close = enlarged.bounding_box(), page.locator("dialog button").bounding_box()
    assert box["x"] + box["width"] == pytest.approx(360, abs=1)
    assert (close["x"], close["width"]) == pytest.approx((0, 360), abs=1)
    page.touchscreen.tap(180, 370)
    expect(enlarged).to_be_hidden()
    assert picture.bounding_box() == pytest.approx(before, abs=1)
    assert set(phone.requests[name]) == loaded
    assert (report / PATHS[name]).read_text("utf-8").count(picture.get_attribute("src")) == 1


@pytest.mark.parametrize("kind", [".wide", "div.math"])
def test_what_is_cut_off_shows_that_it_scrolls(phone, kind):
    def shaded(box):
        """Whether the left and the right edge are dark over most of their height."""
        box.evaluate("e => e.scrollIntoView({block: 'center'})")
        image = PIL.Image.open(io.BytesIO(page.screenshot(clip=box.bounding_box()))).convert("L")
        rows, edges = range(image.height), (2, image.width - 3)
        return [median(image.getpixel((x, y)) for y in rows) < 200 for x in edges]

    page = phone("pongsumpun2008")
    boxes = page.locator(kind)
    hidden = boxes.evaluate_all(
        "all => all.map(e => e.checkVisibility() ? e.scrollWidth - e.clientWidth : -1)"
    )
    cut, whole = boxes.nth(hidden.index(max(hidden))), boxes.nth(hidden.index(0))
    assert shaded(whole) == [False, False] and shaded(cut) == [False, True]
    cut.evaluate("e => e.scrollTo(9999, 0)")
    assert shaded(cut) == [True, False]
    cut.evaluate("e => e.scrollTo(0, 0)")


@pytest.mark.parametrize("name", NAMES[:3])
def test_no_verdict_is_off_a_phones_screen(phone, name):
    cells = phone(name).locator(".claim td, .scorecard td")
    edges = cells.evaluate_all("all => all.map(e => e.getBoundingClientRect().right)")
    assert len(edges) > 100 and max(edges) <= 360


def test_the_index_stands_alone(desktop):
    page = desktop("index")
    assert "Dengue" in page.title() and "Dengue" in page.inner_text("h1 + p")
    captions = page.locator("figure figcaption").all_inner_texts()
    assert len(captions) == len(NAMES) and all(text.startswith("Figure") for text in captions)


def test_a_fallen_conclusion_is_not_shown_as_ours(phone):
    page = phone("index")
    text = page.locator(".claim", has_text="T14").inner_text()
    assert "The paper claims: Figure 3" in text and "We reject this conclusion:" in text
    assert "does not survive:" not in page.inner_text("main")


def test_code_folds(desktop):
    page = desktop("comparison")
    code = page.locator("pre.code:visible")
    assert code.count() == 0
    page.locator(".cell summary").first.click()
    assert code.count() == 1
    page.check("#all-code")
    assert code.count() == page.locator(".cell pre.code").count()


@pytest.mark.parametrize("name", NAMES)
def test_a_page_has_contents_and_an_early_picture(desktop, report, name):
    page = desktop(name)
    # The comparison first asks whether the models describe dengue, so its explorer comes later.
    early = "figure img" if name == "comparison" else "img[alt*=explorer]"
    assert page.locator(early).first.bounding_box()["y"] < 2 * 1000
    assert page.locator("img[alt*=explorer]").count() == 1
    assert page.locator(".cell + .cell").count() == 0
    assert not re.search(r"<details[^>]* open", (report / PATHS[name]).read_text("utf-8"))
    page.locator("nav summary", has_text="Contents").click()
    page.locator(".contents a").last.click()
    expect(page.locator("h2, h3").last).to_be_in_viewport()


@pytest.mark.parametrize("width", [1300, 360])
def test_sliders_in_the_report(page, readers_run, width):
    page.set_viewport_size({"width": width, "height": 740})
    page.goto((readers_run / "outputs/mine/mine.html").as_uri())
    slider, picture = page.locator(".slider input"), page.locator(".live img").first
    expect(page.locator(".readout")).to_contain_text("R₀ = 2.425")
    expect(page.locator(".readout")).to_contain_text("Pale grey")
    first = picture.get_attribute("src")
    slider.press("End")
    expect(page.locator(".live output")).to_have_text("3")
    expect(page.locator(".readout")).to_contain_text("R₀ = 7.668")  # the root of 3 * 0.2 * 7 * 14
    assert picture.get_attribute("src") != first and picture.evaluate("i => i.naturalWidth") > 800
    enlarged = page.locator("dialog .panels")
    press(page, "Tab", "Enter")
    assert enlarged.bounding_box()["width"] == 896
    assert enlarged.locator("img").first.get_attribute("src") == picture.get_attribute("src")
    press(page, "Escape", "Shift+Tab", "Home")
    expect(page.locator(".readout")).to_contain_text("dengue reproduce mine.ipynb -p a 0.03")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    picture.click(position={"x": 50, "y": 50})
    assert enlarged.bounding_box()["width"] == 896
    assert enlarged.locator("img").first.get_attribute("src") == picture.get_attribute("src")


def test_without_a_script_an_explorer_is_a_still_picture(browser, readers_run):
    with browser.new_page(java_script_enabled=False) as page:
        page.goto((readers_run / "outputs/mine/mine.html").as_uri())
        assert page.locator(".explorer figure img").is_visible()
        assert not page.locator(".live").is_visible() and not page.locator("dialog").is_visible()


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
    assert command("reproduce", "mine", cwd=mine.parent).returncode == 0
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


@pytest.fixture(scope="module")
def served(browser, report):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=report)
    with (
        http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server,
        browser.new_context(viewport=DESKTOP) as context,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield Tabs(context, f"http://127.0.0.1:{server.server_port}")
        server.shutdown()


@pytest.fixture(params=["desktop", "served"], ids=["file", "server"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("where", ["index", "pongsumpun2008"])
def test_data_and_models_download(either, report, where):
    page = either(where)
    for name, link in {
        "figure_2b.csv": "a[href$='figure_2b.csv']",
        "system_3.xml": "a[download='system_3.xml']",
    }.items():
        with page.expect_download() as saved:
            page.click(link)
        assert saved.value.suggested_filename == name
        assert saved.value.path().read_bytes() == (report / "pongsumpun2008" / name).read_bytes()


@pytest.mark.parametrize("where", ["index", "pongsumpun2008"])
def test_the_notebook_is_saved_without_its_outputs(either, report, where):
    page = either(where)
    address = page.url
    with page.expect_download() as saved:
        page.locator("a[download='pongsumpun2008.ipynb']", has_text="notebook").click()
    assert saved.value.suggested_filename == "pongsumpun2008.ipynb" and page.url == address
    copy = nbformat.read(saved.value.path(), 4)
    nbformat.validate(copy)
    whole = nbformat.read(report / "pongsumpun2008/pongsumpun2008.ipynb", 4)
    assert [cell.source for cell in copy.cells] == [cell.source for cell in whole.cells]
    assert not any(cell.get("outputs") for cell in copy.cells)


def test_the_columns_of_a_csv_are_explained_beside_its_link(desktop, report):
    page = desktop("outbreak")
    page.locator("#figure-1 + .columns summary").click()
    first = pd.read_csv(report / "outbreak/figure_1.csv").query("panel == 1")["x"].min()
    assert f"{first:.0f} is 1 January 2001" in page.inner_text("#figure-1 + .columns")
    page = desktop("index")
    page.locator("#about-tumilaar2014 .columns summary").click()
    assert "from 0 for annual to 3" in page.inner_text("#about-tumilaar2014 .columns")


@pytest.mark.parametrize("link", ["The model", "Explore", "Figures"])
def test_a_first_hour_lands_on_whole_figures(desktop, link):
    page = desktop("pongsumpun2008", {"width": 1300, "height": 800})
    page.locator("p", has_text="If you have one hour").locator("a", has_text=link).click()
    boxes = page.locator(".zoom").evaluate_all("all => all.map(e => e.getBoundingClientRect())")
    assert next(box for box in boxes if box["top"] > 0)["bottom"] <= 800


def test_closing_a_figure_leaves_the_page_where_it_was(desktop):
    page = desktop("tumilaar2014")
    pictures = page.locator(".zoom:visible").element_handles()
    assert len(pictures) > 5
    for picture in pictures:
        picture.evaluate("e => scrollBy(0, e.getBoundingClientRect().top + 100)")  # partly above
        before = picture.bounding_box()
        for enlarged in (True, False):
            page.mouse.click(640, 100)
            page.evaluate(NEXT_FRAMES)
            assert page.evaluate("document.querySelector('dialog').open") == enlarged
        assert picture.bounding_box() == pytest.approx(before, abs=1)


@pytest.mark.parametrize("key", ["Enter", "Space"])
def test_a_tall_figure_by_keyboard(desktop, key):
    page = desktop("tumilaar2014", LAPTOP)
    picture, dialog = page.locator("#figure-4 .zoom"), page.locator("dialog")
    page.locator("#figure-4 a").focus()
    press(page, "Shift+Tab")
    place = page.evaluate("scrollY")
    press(page, key)
    assert dialog.evaluate("d => d.matches(':modal') && d.scrollTop == 0")
    enlarged, bar = dialog.locator("img"), dialog.locator("button").bounding_box()
    assert enlarged.get_attribute("alt").startswith("Figure 4.")
    assert enlarged.bounding_box()["y"] == 0 and enlarged.bounding_box()["height"] > 600
    press(page, "ArrowDown")
    until("d => d.scrollTop > 0", dialog)
    press(page, "End")
    until("d => d.scrollTop + d.clientHeight >= d.scrollHeight - 1", dialog)
    box = enlarged.bounding_box()
    assert box["y"] + box["height"] <= bar["y"] + 1 < 600
    press(page, "ArrowDown", "PageDown")  # at the end, the page must not take over
    assert page.evaluate("scrollY") == place
    press(page, "Escape")
    expect(dialog).to_be_hidden()
    expect(picture).to_be_focused()
    assert page.evaluate("scrollY") == place
    press(page, "ArrowDown")
    until(f"() => scrollY >= {place} + 40", picture)  # one step: the page scrolls again


def test_keys_do_not_scroll_the_page_behind_a_figure_that_fits(desktop):
    page = desktop("index")
    picture = page.locator(".zoom").first
    picture.click()
    place = page.evaluate("scrollY")
    assert page.locator("dialog").evaluate("d => d.open && d.scrollHeight == d.clientHeight")
    press(page, "ArrowDown", "PageDown", "End")
    assert page.evaluate("scrollY") == place
    press(page, "Enter")  # on the button "Close"
    expect(page.locator("dialog")).to_be_hidden()
    expect(picture).to_be_focused()


def test_arrow_keys_move_a_wide_figure_sideways(phone):
    page = phone("index")
    page.locator(".zoom").first.press("Enter")
    press(page, "ArrowRight")
    until("d => d.scrollLeft > 0", page.locator("dialog"))


@pytest.mark.parametrize("screen", ["desktop", "phone"])
def test_tabbing_along_the_top_bar_does_not_scroll(request, screen):
    page = request.getfixturevalue(screen)("comparison")
    page.evaluate("scrollTo(0, 3000); document.querySelector('nav a').focus({preventScroll: true})")
    for keys, reached in [
        (["Tab"], "nav summary"),
        (["Tab"], "nav a[download]"),
        (["Tab"], "#all-code"),
        (["Shift+Tab", "Shift+Tab", "Enter", "Tab"], ".contents li:first-child a"),
        (["Escape"], "nav summary"),
        (["Shift+Tab"], "nav > a:first-child"),
    ]:
        press(page, *keys)
        expect(page.locator(reached)).to_be_focused()
        assert page.evaluate("scrollY") == 3000


def test_the_focus_does_not_hide_under_the_top_bar(desktop):
    page = desktop("comparison")
    link, following = page.locator("#figure-1 a"), page.locator("#figure-1 + .columns summary")
    following.focus()
    link.evaluate("e => scrollBy(0, e.getBoundingClientRect().top - 10)")
    press(page, "Shift+Tab")
    expect(link).to_be_focused()
    assert link.bounding_box()["y"] >= page.locator("nav").bounding_box()["height"]


def test_a_link_into_a_notebooks_html_lands_below_the_top_bar(page, tmp_path):
    filler = "A line.\n\n" * 60
    cells = ["[Go](#there)", filler, '<div><a id="there"></a><b>The place</b></div>', filler]
    content = new_notebook(cells=[new_markdown_cell(cell) for cell in cells])
    path = tmp_path / "mine.html"
    path.write_text(page_of(Notebook(tmp_path / "mine.ipynb", content)), "utf-8")
    page.goto(path.as_uri())
    page.click("main a[href='#there']")
    top = page.locator(".authored b").bounding_box()["y"]
    assert page.locator("nav").bounding_box()["height"] <= top < 150


def test_links_land_on_the_top_of_what_they_name(desktop):
    page = desktop("tumilaar2014")
    page.locator(".scorecard a", has_text=re.compile("^T2$")).click()
    expect(page.locator("#claim-T2")).to_be_in_viewport()
    page.locator("#claim-T2 a[href='#equation-7']").first.click()
    top, bar = page.locator("#equation-7 + math").bounding_box(), page.locator("nav").bounding_box()
    assert bar["height"] <= top["y"] < 150
    assert "No sliders" not in page.inner_text("main")


def test_escape_closes_a_figure_and_the_contents(desktop):
    page = desktop("comparison")
    page.locator("nav summary").click()
    expect(page.locator(".contents")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator(".contents")).to_be_hidden()
    for page in (desktop("comparison"), desktop("index")):
        page.locator("figure img").last.click()
        expect(page.locator("dialog")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.locator("dialog")).to_be_hidden()


def test_no_bar_stands_beside_a_formula_that_fits(phone):
    short = (
        "all => all.filter(e => e.scrollWidth < 200).map(e => getComputedStyle(e).backgroundImage)"
    )
    assert set(phone("pongsumpun2008").locator("span.math").evaluate_all(short)) == {"none"}
