"""JupyterLab in a real browser: what the screen shows, against values that are written here."""

import json
import re
import socket
import subprocess
import time
import urllib.error
import urllib.request

import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect
from running import BIN, ROOT, edit, load, use_quick_settings

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)

CELLS = "[...jupyterapp.shell.currentWidget.content.model.cells]"
# Notes which messages of the widgets the kernel has yet to answer, and when the last one passed.
WATCH_MESSAGES = """() => {
    window.traffic = {open: new Set(), last: performance.now()};
    const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
    kernel.anyMessage.connect((_, {msg, direction}) => {
        traffic.last = performance.now();
        if (direction === 'send' && msg.header.msg_type === 'comm_msg')
            traffic.open.add(msg.header.msg_id);
        if (msg.content.execution_state === 'idle') traffic.open.delete(msg.parent_header.msg_id);
    });
}"""
ALL_ANSWERED = "!traffic.open.size && performance.now() - traffic.last > 200"
TUMILAAR = dict(z=0.3, epsilon=1 / 3, c=0.3, delta_h=3.91e-5, delta_v=0.071, zeta_h=0.5)
TUMILAAR |= dict(zeta_v=0.7, b=0.6, r=1 / 3, n=10)
PONGSUMPUN = dict(C=300, mu_h=3.91e-5, beta_h=5e-5, alpha_h=0.2, r=1 / 14, N_T=5000, beta_v=8e-5)
PONGSUMPUN |= dict(mu_v=1 / 14, alpha_v=0.1)
EULER = dict(h=0.1, mu=0.7, alpha=0.5, m=0.9, beta=0.1, gamma=0.1, upsilon=0.9, delta=0.1)
COMPARISON = dict(alpha_h=0.2, alpha_v=0.1, C=300, r=1 / 14, mu_v=1 / 14)
FIGURE_2 = dict(h=0.67, mu=2, alpha=0.1, m=2, beta=0.01, gamma=1, upsilon=0.01, delta=3)
# For each notebook its values, and for each button its changes and what the read-out then says.
BUTTONS = {
    "tumilaar2014": (
        TUMILAAR,
        {
            "Figure 1": (dict(c=0, epsilon=0), "R₀ = 6.104"),
            "Figure 2": (dict(c=0, epsilon=0, z=0.7), "R₀ = 3.996"),
            "Figure 3, no seasons": (dict(epsilon=0), "R₀ = 5.107"),
            "Figure 4, ours": (dict(z=0.7, epsilon=0.2), "R₀ = 3.343"),
            "Figure 3, ours": ({}, "R₀ = 5.107"),
            "Reset": ({}, "R₀ = 5.107"),
        },
    ),
    "pongsumpun2008": (
        PONGSUMPUN,
        {
            "Figure 1": (dict(C=30), "E₀ = 0.9597"),
            "Figure 2": ({}, "E₀ = 9.597"),
            "Figure 3, threshold": (dict(C=31.3), "E₀ = 1.001"),
            "Reset": ({}, "E₀ = 9.597"),
        },
    ),
    "euler_sis_si": (
        EULER,
        {
            "Figure 1": (dict(alpha=0.02, m=0.02, upsilon=0.2), "R₀ = 0.126"),
            "Figure 3": ({}, "R₀ = 5.18"),
            "Figure 2": (FIGURE_2, "R₀ = 0.003556"),
            "Reset": ({}, "R₀ = 5.18"),
        },
    ),
    "comparison": (
        COMPARISON,
        {
            "Pongsumpun's values": ({}, "R₀² = 9.597"),
            "Short incubation": (dict(alpha_h=5, alpha_v=5), "R₀² = 16.22"),
            "Reset": ({}, "R₀² = 9.597"),
        },
    ),
    "outbreak": (dict(E0=3, share=0.2, I0=0.01), {"Reset": ({}, "E₀ = 3")}),
}
# Of the first slider: the value after one press of the right arrow, at its end, and one to type.
MOVES = {
    "tumilaar2014": (0.31, 1, 0.3333),
    "pongsumpun2008": (316, 3000, 4321),
    "euler_sis_si": (0.15, 4, 1.68),
    "comparison": (0.224, 5, 0.1234),
    "outbreak": (3.02, 60, 6.178),
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def lab(home):
    """`dengue lab` on an empty folder: its address, token and process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = home / ".jupyter"
    (settings / "labconfig").mkdir(parents=True)
    (settings / "jupyter_lab_config.py").write_text(  # nothing here may reach for the network
        "c.LabApp.news_url = None\nc.LabApp.extension_manager = 'readonly'\n"
        "c.KernelManager.shutdown_wait_time = 0.2\n"
        "c.LabApp.expose_app_in_browser = True\n"
        "c.LabApp.check_for_updates_class = 'jupyterlab.NeverCheckForUpdate'\n"
    )
    folders = [f"JUPYTER_{kind}_DIR={settings}" for kind in ("CONFIG", "RUNTIME")]
    command = ["env", *folders, BIN / "dengue", "lab", ".", "--no-browser", "--port", str(port)]
    log = settings / "log"
    with log.open("w") as file:
        server = psutil.Popen(command, cwd=home, stdout=file, stderr=subprocess.STDOUT)
    try:
        while not (found := re.search(r"(http://127.0.0.1:\d+)/lab\?token=(\w+)", log.read_text())):
            assert server.poll() is None, log.read_text()
            time.sleep(0.2)
        while not any(c.status == "LISTEN" for c in server.net_connections()):
            assert server.poll() is None, log.read_text()  # the address is logged before that
            time.sleep(0.1)
        yield *found.groups(), server
    finally:
        for process in [*server.children(recursive=True), server]:
            process.kill()
        server.wait()


@pytest.fixture
def folder(lab, home, page, tmp_path):
    """This test's own folder on the server. Its kernels are stopped afterwards."""
    (home / tmp_path.name).mkdir()
    yield home / tmp_path.name
    page.evaluate("window.jupyterapp?.serviceManager.sessions.shutdownAll()")


def copy_of(name, folder, whole=False):
    """A reader's copy, by default only as far as the explorer, since the rest takes time."""
    content = load(ROOT / f"notebooks/{name}.ipynb")
    if whole:
        use_quick_settings(content, name)
    else:
        last = next(i for i, c in enumerate(content["cells"]) if "nb.Explorer(" in str(c["source"]))
        del content["cells"][last + 1 :]
    (folder / f"{name}.ipynb").write_text(json.dumps(content))
    return folder / f"{name}.ipynb"


def open_in(page, lab, path):
    """In a workspace of its own, where no notebook of another test is open."""
    (address, token, _), name = lab, path.parent.name
    page.goto(f"{address}/lab/workspaces/{name}/tree/{name}/{path.name}?token={token}")
    page.add_style_tag(content=".Toastify { display: none }")
    page.get_by_text(re.compile(r"Python 3.*\| Idle")).wait_for()


def execute(page, command="run-all-cells"):
    """Wait for the last cell itself: the status bar can read Idle between two cells."""
    page.evaluate(f"jupyterapp.commands.execute('notebook:{command}')")
    page.wait_for_function(f"{CELLS}.every(cell => cell.executionState !== 'running')")
    return page.evaluate(f"{CELLS}.map(cell => cell.toJSON())")


def select(page, text, new=None):
    """Go to the first code cell that holds this text, and replace that."""
    script = """([text, replacement]) => {
        const notebook = jupyterapp.shell.currentWidget.content, cells = [...notebook.model.cells];
        const holds = cell => cell.type === 'code' && cell.sharedModel.source.includes(text);
        notebook.activeCellIndex = cells.findIndex(holds);
        const cell = notebook.activeCell.model.sharedModel;
        if (replacement) cell.source = cell.source.replace(text, replacement);
        notebook.activate();
        return notebook.scrollToItem(notebook.activeCellIndex, 'center');
    }"""
    page.evaluate(script, [text, new])


def run_one(page, text, new=None):
    """Run that cell, and return what it then shows."""
    select(page, text, new)
    cells = execute(page, "run-cell")
    return str(next(c for c in cells if (new or text) in c["source"] and "outputs" in c)["outputs"])


def run_all(page, lab, path):
    """Open the notebook, run all its cells, and scroll to its explorer."""
    open_in(page, lab, path)
    execute(page)
    page.get_by_role("tab", name="Table of Contents").click()
    cells = load(path)["cells"]
    last = next(i for i, cell in enumerate(cells) if "nb.Explorer(" in str(cell["source"]))
    heading = re.findall(r"(?m)^## (.*)", "\n".join("".join(c["source"]) for c in cells[:last]))[-1]
    for _ in range(120):
        page.locator(".jp-TableOfContents-content").get_by_text(heading, exact=True).click()
        page.wait_for_timeout(1000)
        if page.locator(".noUi-handle").first.is_visible():
            break
    page.evaluate(WATCH_MESSAGES)


def sees(page, path, defaults, changes):
    """The command and the boxes hold these values, and still do once the browser has answered."""
    changed = {name: value for name, value in changes.items() if value != defaults[name]}
    command, boxes = page.locator(".widget-html-content code"), page.locator(".widget-text input")

    def screen():
        _, _, file, *flags = command.inner_text().split()
        passed = dict(zip(flags[1::3], map(float, flags[2::3]), strict=True))
        return file, passed, [float(box.input_value()) for box in boxes.all()]

    wanted = (str(path), changed, pytest.approx([*(defaults | changes).values()], rel=1e-6))
    for _ in range(300):
        if screen() == wanted:
            break
        page.wait_for_timeout(100)
    page.evaluate("() => { traffic.last = performance.now() }")
    page.wait_for_function(ALL_ANSWERED)
    assert screen() == wanted


@pytest.mark.parametrize("name", BUTTONS)
def test_the_screen_shows_the_values_in_use(page, lab, folder, name):
    (defaults, buttons), (stepped, end, typed) = BUTTONS[name], MOVES[name]
    path, first = copy_of(name, folder), next(iter(defaults))
    run_all(page, lab, path)
    readout, picture = page.locator(".widget-html-content").last, page.locator("img.widget-image")
    handle, box = page.locator(".noUi-handle").first, page.locator(".widget-text input").first
    assert sorted(page.locator(".widget-button").all_inner_texts()) == sorted(buttons)
    sees(page, path, defaults, {})
    for label in [*buttons, *reversed(buttons), "Reset"]:
        page.get_by_role("button", name=label, exact=True).click()
        sees(page, path, defaults, buttons[label][0])
        expect(readout).to_contain_text(buttons[label][1])

    handle.press("ArrowRight")
    sees(page, path, defaults, {first: stepped})
    before = picture.get_attribute("src")
    handle.hover()
    page.mouse.down()
    page.mouse.move(1290, handle.bounding_box()["y"], steps=8)
    page.mouse.up()
    sees(page, path, defaults, {first: end})
    assert picture.count() == 1 and picture.get_attribute("src") != before
    for text in (str(typed), "-1", "one"):
        box.fill(text)
        box.press("Enter")
        expect(box).to_have_value(str(typed))
        sees(page, path, defaults, {first: typed})
        beside = page.locator(".widget-hbox .widget-html-content")
        assert beside.count() == (text != str(typed))
    assert "Not used" in beside.inner_text()
    assert 0 < beside.bounding_box()["y"] - box.bounding_box()["y"] < 50
    page.set_viewport_size({"width": 900, "height": 1000})
    page.wait_for_timeout(500)
    assert page.locator(".noUi-base").first.bounding_box()["width"] > 100
    page.locator(".widget-vbox").screenshot(path=folder / "explorer.png")
    page.get_by_role("button", name="Reset").click()
    sees(page, path, defaults, {})


def test_run_all_after_an_edit_and_what_is_saved(page, lab, folder):
    path = copy_of("euler_sis_si", folder, whole=True)
    edit(path, "infections = alpha*m*S*V", "infections = S/100 + alpha*m*S*V")  # imported cases
    run_all(page, lab, path)
    expect(page.locator(".widget-html-content")).to_contain_text("Save your edited equations")
    with page.expect_response(lambda r: r.request.method == "PUT" and "api/contents" in r.url):
        page.keyboard.press("Control+s")
    code = [c for c in load(path)["cells"] if c["cell_type"] == "code" and c["source"]]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    saved = [output for cell in code for output in cell["outputs"]]
    assert "error" not in [output["output_type"] for output in saved]
    assert "These are not the paper's equations" in str(saved) and "Passed over" in str(saved)
    (still,) = (
        o for o in saved if o.get("metadata", {}).get("dengue", {}).get("kind") == "explorer"
    )
    assert set(still["data"]) == {"image/png", "text/plain"}


def test_a_new_value_is_warned_of_until_all_cells_have_run(page, lab, folder):
    path = copy_of("pongsumpun2008", folder, whole=True)
    content = load(path)
    sources = ["".join(cell["source"]) for cell in content["cells"]]
    beyond = next(i for i, source in enumerate(sources) if source.startswith("## Beyond"))
    content["cells"][beyond:] = [content["cells"][sources.index("claims.show()")]]
    path.write_text(json.dumps(content))
    run_all(page, lab, path)
    for text in ("# Draw Figure 1", '"P5"', "claims.show()"):
        assert "display_data" in (shown := run_one(page, text)) and "run all cells" not in shown
    assert "`C`, `N_T`" in run_one(page, "C = 300", "C = 100")
    assert "`C`, `N_T`" in run_one(page, '"P5"')
    expect(page.locator(".jp-mod-active .jp-OutputArea")).to_contain_text("run all cells")
    shown = str([cell.get("outputs") for cell in execute(page)])
    assert "run all cells" not in shown and "'E0': 3.1989" in shown and "12 reproduced" in shown


def test_a_mistyped_file_does_not_lend_its_name_to_the_last_answer(page, lab, folder):
    path, counts = copy_of("outbreak", folder, whole=True), [3, 8, 19, 40, 77, 90, 71, 38, 15, 6]
    days = pd.date_range("2011-09-01", periods=len(counts), freq="7D", name="date")
    pd.Series(counts, days, name="cases").to_csv(folder / "island.csv")
    edit(path, 'cases = ""', 'cases = "island.csv"')
    open_in(page, lab, path)
    assert "From the whole" in str([c.get("outputs") for c in execute(page)])
    select(page, "island.csv", "iland.csv")
    shown = str([cell.get("outputs") for cell in execute(page)])
    assert "CaseFileError" in shown
    shown = run_one(page, "From the whole")  # as when JupyterLab runs on past the error
    assert "NameError" in shown and "display_data" not in shown
    assert "display_data" not in run_one(page, ".results(")


def test_the_server_is_private(lab):
    address, _, server = lab
    assert {c.laddr.ip for c in server.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{address}/api/contents")
