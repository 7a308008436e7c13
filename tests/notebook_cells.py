"""Some cells of one of our notebooks, run in this process. That is far quicker than a whole run."""

from running import ROOT, load


def run_cells(name, *texts, **values):
    """Run the cells above the explorer and those that hold one of the texts. Returns the names."""
    cells = [c for c in load(ROOT / f"notebooks/{name}.ipynb")["cells"] if c["cell_type"] == "code"]
    sources = ["".join(cell["source"]) for cell in cells]
    assert [text for text in texts if not any(text in source for source in sources)] == []
    explorer = next(i for i, source in enumerate(sources) if "nb.Explorer(" in source)
    names = {}
    for i, (cell, source) in enumerate(zip(cells, sources, strict=True)):
        if i < explorer or any(text in source for text in texts):
            exec(source, names)
        if "parameters" in cell["metadata"].get("tags", []):
            names |= values
    return names
