"""TeX as MathML, which browsers typeset themselves."""

import functools
import html
import re
from dataclasses import dataclass, field

import nh3
from latex2mathml.converter import convert

from .macros import Macros

MATH_TAGS = (
    "math mi mn mo mrow mfrac msqrt mroot msub msup msubsup mover munder munderover mtable mtr mtd "
    "mtext mspace mstyle mpadded mphantom menclose"
)
MATH_ATTRIBUTES = (
    "display displaystyle scriptlevel mathvariant stretchy fence form accent columnalign width "
    "linethickness lspace rspace minsize maxsize mathcolor notation"
)
LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
TAG = re.compile(r"\\tag(\*?)\s*\{((?:[^{}]|\{[^{}]*\})*)\}")
REFERENCE = re.compile(r"\\(eq)?ref\s*\{([^{}]*)\}")
TEXT = re.compile(r"\\(?:text|textrm|mbox)\{((?:[^{}]|\{[^{}]*\})*)\}")
ROW_END = re.compile(r"(\\\\|\\end\{(?:equation|align|gather|eqnarray|multline)\*?\})")
# The converter lays out arrays well, so each environment of rows becomes one, with these columns.
COLUMNS = {
    "align|aligned|flalign|split": "rlrlrlrl",
    "eqnarray": "rcl",
    "gather|gathered|multline": "c",
}
# TeX that Jupyter reads and the converter does not, with what the converter takes for it.
RESPELLINGS = {
    r"(?<!\\)%.*": "",
    r"\\(?:begin|end)\{(?:equation|displaymath|math|subequations)\*?\}": "",
    r"\\begin\{align(?:ed)?at\*?\}\s*\{\d+\}": r"\\begin{align}",
    r"\\end\{align(?:ed)?at\*?\}": r"\\end{align}",
    r"\\\\\*?\[\s*-?[\d.]+\s*[a-z]{2}\s*\]": r"\\\\",
    r"\{\\(bf|cal)\s+(\w+)\}": r"{\\math\1{\2}}",
    r"\\operatorname\*": r"\\operatorname",
    r"\\(mathbb|mathcal|mathbf|mathfrak|mathscr)\s+(\w)": r"\\\1{\2}",
}


@dataclass
class Formulas:
    """What the formulas of one page share: macros, and the numbers of labelled equations."""

    macros: Macros = field(default_factory=Macros)
    numbers: dict[str, str] = field(default_factory=dict)
    count: int = 0

    def number(self, tex: str) -> None:
        """Give each label its row's tag, or else the next number."""
        for row in ROW_END.split(tex):
            tag = TAG.search(row)
            for label in LABEL.findall(row):
                if tag:
                    self.numbers[label] = tag[2]
                elif label not in self.numbers:
                    self.count += 1
                    self.numbers[label] = str(self.count)

    def reference(self, found: re.Match[str]) -> str:
        """The number that a reference means, in brackets for `eqref`."""
        number = self.numbers.get(found[2], "?")
        if found[1]:
            return f"({number})"
        return number

    def typeset(self, source: str, block: bool) -> str:
        """A formula as MathML; empty if it only defines macros, and its source if it is invalid."""
        self.number(source)
        try:
            tex = self.macros.expand(source)
            for pattern, replacement in RESPELLINGS.items():
                tex = re.sub(pattern, replacement, tex)
            tex = REFERENCE.sub(lambda found: rf"\text{{{self.reference(found)}}}", tex)
            tex = TEXT.sub(_without_dollars, _with_arrays(self._with_numbers(tex)))
            if not tex.strip():
                return ""
            return _mathml(tex, block)
        except Exception:  # the converter has no common base class for bad TeX
            return f"<code>{html.escape(source)}</code>"

    def _with_numbers(self, tex: str) -> str:
        """The TeX with each row's tag or label written out as its number."""
        rows = []
        for row in ROW_END.split(tex):
            shown = ""
            if tag := TAG.search(row):
                starred, name = tag.groups()
                shown = name if starred else f"({name})"
            elif label := LABEL.search(row):
                shown = f"({self.numbers.get(label[1], '?')})"
            rows.append(TAG.sub("", LABEL.sub("", row)))
            if shown:
                rows.append(rf"\qquad\text{{{shown}}}")
        return "".join(rows)


def _without_dollars(text: re.Match[str]) -> str:
    """Split a TeX text around the formulas inside it, which the converter would not notice."""
    pieces = re.split(r"(?<!\\)\$", text[1])
    if len(pieces) == 1:
        return text[0]
    for i in range(0, len(pieces), 2):  # words and formulas alternate
        if pieces[i]:
            pieces[i] = rf"\text{{{pieces[i]}}}"
    return "{" + "".join(pieces) + "}"


def _with_arrays(tex: str) -> str:
    """The TeX with each environment of rows as an array."""
    if r"\\" in tex and r"\begin" not in tex and r"\substack" not in tex:
        tex = rf"\begin{{gather}}{tex}\end{{gather}}"
    for names, columns in COLUMNS.items():
        tex = re.sub(rf"\\begin\{{(?:{names})\*?\}}", rf"\\begin{{array}}{{{columns}}}", tex)
        tex = re.sub(rf"\\end\{{(?:{names})\*?\}}", r"\\end{array}", tex)
    return tex


@functools.lru_cache(maxsize=4096)
def _mathml(tex: str, block: bool) -> str:
    """Convert the TeX, and keep only harmless MathML."""
    display = "block" if block else "inline"
    mathml = convert(tex, display=display)
    # The converter leaves the content of \text unescaped.
    mathml = re.sub(r"(?<=<mtext>).*?(?=</mtext>)", lambda m: m[0].replace("<", "&lt;"), mathml)
    return nh3.clean(
        mathml, tags=set(MATH_TAGS.split()), attributes={"*": set(MATH_ATTRIBUTES.split())}
    )
