"""Links from one notebook to another, which in the report must lead to that notebook's page."""

import html
import re
from collections.abc import Collection
from urllib.parse import quote, unquote

from markupsafe import Markup
from mdit_py_plugins.anchors.index import slugify

from ..running.catalogue import NAMES

TO_A_NOTEBOOK = re.compile(r'<a href="([^"/#:]+)\.ipynb(?:#([^"]*))?"[^>]*>(.*?)</a>', re.DOTALL)


def to_pages(shown: Markup, notebooks: Collection[str], root: str) -> Markup:
    """Point each link at the page of its notebook, if that is among the report's `notebooks`.

    `root` is the path from this page to the report's folder. If one of our own notebooks was not
    run into this report, only the words of its link are kept.
    """

    def mended(link: re.Match[str]) -> str:
        name, words = unquote(html.unescape(link[1])), link[3]
        if name not in notebooks:
            return words if name in NAMES else link[0]
        address = f"{root}{quote(name)}/{quote(name)}.html"
        if link[2]:
            address += "#" + quote(slugify(unquote(html.unescape(link[2]))))
        return f'<a href="{address}">{words}</a>'

    return Markup(TO_A_NOTEBOOK.sub(mended, shown))
