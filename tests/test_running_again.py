"""Any cell of our notebooks can be run again: by how they are written, and in a living kernel."""

import ast
import dis
import itertools
import random
import re
from collections import defaultdict

import nbformat
import pytest
from kernel import errors, living_kernel, said, text, warns
from running import ROOT, use_quick_settings

from dengue_lib.suite.workspace import TEMPLATE

PATHS = [*sorted(ROOT.glob("notebooks/*.ipynb")), TEMPLATE]
WITH_EXERCISES = [path for path in PATHS if "# Answer" in path.read_text("utf-8")]
IN_PLACE = {"append", "extend", "insert", "remove", "pop", "popitem", "clear", "update", "add"}
IN_PLACE |= {"discard", "setdefault", "sort", "reverse", "fill", "plot", "set"}


def steps(code):
    """Each instruction, and whether it waits in a function for any later cell to call it."""
    for step in dis.get_instructions(code):
        yield step, False
        if name := getattr(step.argval, "co_name", None):
            at_once = name.endswith(("comp>", "<genexpr>"))
            yield from ((inner, waits or not at_once) for inner, waits in steps(step.argval))


def names_of(source):
    """Those that a cell sets, and those that it may take from another cell."""
    sets, takes = set(), set()
    for step, waits in steps(compile(source, "cell", "exec")):
        if step.opname in ("STORE_NAME", "STORE_GLOBAL", "DELETE_NAME"):
            sets.add(step.argval)
        elif step.opname in ("LOAD_NAME", "LOAD_GLOBAL") and (waits or step.argval not in sets):
            takes.add(step.argval)
    return sets, takes


def changed_in_place(source):
    """The names whose value a cell changes, unless it has such a name of its own."""
    nodes = list(ast.walk(ast.parse(source)))
    added_to = [node.target for node in nodes if isinstance(node, ast.AugAssign)]
    stored = [n for n in nodes if not isinstance(getattr(n, "ctx", ast.Load()), ast.Load)]
    own = {node.id for node in stored if isinstance(node, ast.Name) and node not in added_to}
    own |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    calls = [n for n in nodes if isinstance(n, ast.Call) and isinstance(n.func, ast.Attribute)]
    methods = [c.func for c in calls if c.func.attr in IN_PLACE or "inplace" in ast.unparse(c)]
    found = set()
    for node in stored + methods:
        while isinstance(node, ast.Attribute | ast.Subscript):
            node = node.value
        found.add(getattr(node, "id", None))
    return found - own - {None, "np"}  # np.sort makes a copy


def breaches(sources, parameters=()):
    """Each way in which these cells break the rule."""
    setters, taken, found = defaultdict(list), set(parameters), []
    for source in sources:
        sets, takes = names_of(source)
        taken |= takes
        for name in sets:
            setters[name].append(source)
        found += [f"{name} is changed in place" for name in changed_in_place(source)]
    for name in sorted(taken & setters.keys()):
        _, *again = setters[name]
        becomes_a_symbol = name in parameters and len(again) == 1 and "nb.Run(" in again[0]
        if again and not becomes_a_symbol:
            found.append(f"{name} is set twice")
    return found


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_name_that_other_cells_read_is_set_in_one(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    (values,) = (cell.source for cell in code if "parameters" in cell.metadata.get("tags", []))
    assert breaches([cell.source for cell in code], names_of(values)[0]) == []


@pytest.mark.parametrize(
    ("sources", "breach"),
    [
        (["a = 1", "a = 2", "print(a)"], "a is set twice"),
        (["a = 1", "a = a + 1"], "a is set twice"),
        (["a = 1\ndef f(): return a", "for a in range(3): f()"], "a is set twice"),
        (["k = 1", "nb.Run(t)", "k = Symbol('k')"], "k is set twice"),
        (["a = {}", "a['x']['y'] = 1"], "a is changed in place"),
        (["a = []", "def f(): a.append(1)"], "a is changed in place"),
        (["a = table()", "a.dropna(inplace=True)"], "a is changed in place"),
    ],
)
def test_the_reading_finds_a_breach(sources, breach):
    assert breaches(sources, {"k"}) == [breach]


def quick_cells(path):
    """Its code by id, with settings that make it quick, and the ids of the cells below the Run."""
    content = nbformat.read(path, 4)
    use_quick_settings(content, path.stem)
    code = [cell for cell in content.cells if cell.cell_type == "code"]
    cells = {cell.id: cell.source for cell in code}
    (place,) = (i for i, cell in enumerate(code) if "nb.Run(" in cell.source)
    return cells, list(cells)[place + 1 :]


def check_that_a_students_numbers_change_no_verdict_and_no_answer(kernel, path, fresh):
    """In each empty cell, every symbol becomes a number, and so do some likely names."""
    student = "vars().update({n: 0.93 for n, x in vars().items() if isinstance(x, sp.Symbol)})"
    student += "\nmodel = values = start = solve = paper = critical = theory = p = 0.5"
    cells, _ = quick_cells(path)
    stored = {cell.id: cell.get("outputs") for cell in nbformat.read(path, 4).cells}
    from_first_empty = itertools.dropwhile(cells.get, cells)
    found = fresh | kernel.run_all({id: cells[id] or student for id in from_first_empty})
    assert not any(map(errors, found.values())) and warns(found["yours1"])
    for id, source in cells.items():
        if source.startswith(("# Answer", "claims.show")):
            assert text([o for o in found[id] if not warns([o])]) == text(stored[id])


@pytest.mark.slow
@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_every_cell_gives_its_output_again_in_any_order_and_after_exercises(tmp_path, path):
    cells, below = quick_cells(path)
    random.Random(0).shuffle(below)
    with living_kernel(tmp_path) as kernel:
        fresh = kernel.run_all(cells)
        assert not any(errors(outputs) or warns(outputs) for outputs in fresh.values())
        for id in [*below, *cells]:  # and then Run All
            assert said(kernel.run(cells[id])) == said(fresh[id]), cells[id]
        if path in WITH_EXERCISES:
            check_that_a_students_numbers_change_no_verdict_and_no_answer(kernel, path, fresh)


@pytest.mark.slow
def test_after_a_mistyped_file_no_later_cell_shows_the_old_fit(tmp_path):
    """JupyterLab can go on with any of the cells that follow an error."""
    cells, below = quick_cells(ROOT / "notebooks/outbreak.ipynb")
    above = [source for id, source in cells.items() if id not in below]
    with living_kernel(tmp_path) as kernel:
        assert "From the whole" in text(sum(kernel.run_all(cells).values(), []))
        for source in above:
            kernel.run(source.replace('cases = ""', 'cases = "absent.csv"'))
        shown = text([output for id in reversed(below) for output in kernel.run(cells[id])])
    assert "CaseFileError" in shown
    assert not re.search(
        r"Figure \d|From the whole|From early|\| result|E_0\$ is then|The true", shown
    )
