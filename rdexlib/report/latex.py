"""A table of text as LaTeX that fits a page of IEEEtran, and needs no package but booktabs.

Lengths are in ems of the class's table font, 8-point Times, and are estimated without TeX.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path

import matplotlib as mpl
from PIL import ImageFont

COLUMN_WIDTH, PAGE_WIDTH = 250 / 8, 505 / 8  # IEEEtran has 252 and 516 points
PAGE_LINES = 66  # of 9 points, which leaves room for a caption
GAP = 1.0  # between columns

_TEX = {character: "\\" + character for character in "&%$#_{}"}
_TEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
_TEX |= {"[": "{[}", "*": "{*}", "–": "--", "—": "---", "½": "1/2", "λ": r"$\lambda$", "Λ": r"$\Lambda$"}
_TEX |= {character: f"${character}$" for character in "<>|"} | {"−": "$-$", "ο": "o", "′": "$'$"}
_TEX |= {
    "\N{ZERO WIDTH SPACE}": r"\allowbreak{}",
    "\N{THIN SPACE}": r"\,",
    "\N{NARROW NO-BREAK SPACE}": r"\,",
}
_SIGNS = "±pm ×times ·cdot ≤le ≥ge ≈approx ≠ne ∞infty →to ←leftarrow ↑uparrow ↓downarrow ✓surd √surd"
_SIGNS += " ∈in ∑Sigma ∇nabla ∂partial ‖Vert ϵepsilon ϕphi ςvarsigma ✗times"
_TEX |= {sign[0]: f"$\\{sign[1:]}$" for sign in _SIGNS.split()}
_TEX |= {c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικμνξπρστυφχψω"}
_TEX |= {c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"}
_TEX |= {c: f"$_{digit}$" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_TEX |= {c: f"$^{digit}$" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")} | {"⁻": "$^-$", "⁺": "$^+$"}

NUMBER = re.compile(r"((?:(?<![\w.])[-−+])?\d+(?:,\d{3})*)((?:\.\d+)?(?:[eE][-+]?\d+)?)")
BLANKS = ("", "–")

# Inside a float this ends it and begins another of its kind. Anywhere else a page may break here.
NEXT_PAGE = r"""\par\csname @ifundefined\endcsname{@captype}{\bigskip}{\ifvmode
\edef\next{\noexpand\end{\csname @currenvir\endcsname}\noexpand\begin{\csname @currenvir\endcsname}}%
\expandafter\next\fi\centering}\noindent{\footnotesize(continued)}\par\nobreak\smallskip"""


def escaped(text: str) -> str:
    return text.translate(str.maketrans(_TEX))


@cache
def _times() -> ImageFont.FreeTypeFont:
    """Matplotlib's STIX, which has the widths of Times."""
    return ImageFont.truetype(Path(mpl.get_data_path(), "fonts/ttf/STIXGeneral.ttf"), 1000)


@cache
def _character_width(character: str) -> float:
    if character in " \n\N{ZERO WIDTH SPACE}":
        return 0.35 * character.isspace()  # IEEEtran widens the font's space
    is_formula = _TEX.get(character, "").startswith("$")
    return max(_times().getlength(character) / 1000, 0.78 * is_formula)


def _width(text: str) -> float:
    return sum(map(_character_width, text))


def _wrapped(text: str, width: float) -> list[str]:
    lines = [""]
    for word in re.findall(r"[^\s\N{ZERO WIDTH SPACE}]+\s*", text):
        if lines[-1] and _width(lines[-1] + word.rstrip()) > width + 1e-9:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def _breakable(text: str) -> str:
    """The text, with places to break any word that would fill a column alone."""
    return re.sub(r"\S{24,}", lambda word: "\N{ZERO WIDTH SPACE}".join(re.findall(".{1,8}", word[0])), text)


def _padded(parts: Sequence[str]) -> tuple[list[str], float]:
    """For each part of a number, the blank that makes it as wide as the others, and that width."""
    counts = [Counter(re.sub(r"\d", "0", part)) for part in parts]
    widest: Counter[str] = Counter()
    for count in counts:
        widest |= count
    missing = ("".join((widest - count).elements()) for count in counts)
    blanks = [text and rf"\hphantom{{{escaped(text)}}}" for text in missing]
    return blanks, _width("".join(widest.elements()))


def _aligned(cells: Sequence[str], tight: bool) -> tuple[list[str], float] | None:
    """A column of numbers, or of a pattern such as `1.5 ± 0.25 +`, with its decimal points in line.

    A tight column lines up only the words, such as the ±, and so takes less room.
    The result is each cell's LaTeX and the column's width, or None for a column of words.
    """
    split = {}  # a row's pieces are: whole part, rest, words, whole part, rest, words, ...
    for row, cell in enumerate(cells):
        start, *pieces = NUMBER.split(cell)
        if pieces and not start and len(pieces) <= 12 and all(len(words) <= 6 for words in pieces[2::3]):
            pieces[::3] = [whole.replace("-", "−") for whole in pieces[::3]]
            if tight:
                for place in range(3, len(pieces), 3):
                    pieces[place : place + 2] = "", pieces[place] + pieces[place + 1]
                pieces[:2] = (pieces[0] + pieces[1], "") if len(pieces) > 3 else pieces[:2]
            split[row] = pieces
    if not split or 2 * len(split) < sum(cell not in BLANKS for cell in cells):
        return None
    patterns = {row: tuple(pieces[2:-1:3]) for row, pieces in split.items()}
    usual = Counter(patterns.values()).most_common(1)[0][0]
    rows = [row for row in split if patterns[row] == usual]
    latex, width = dict.fromkeys(rows, ""), 0.0
    for place, parts in enumerate(zip(*(split[row] for row in rows), strict=True)):
        if place % 3 == 2:
            widest = max(parts, key=_width)
            blank = rf"\hphantom{{{escaped(widest)}}}"
            same = len(set(parts)) == 1
            texts = [escaped(part) if same else rf"\rlap{{{escaped(part)}}}{blank}" for part in parts]
            width += _width(widest)
        else:
            blanks, room = _padded(parts)
            pairs = zip(map(escaped, parts), blanks, strict=True)
            texts = [part + blank if place % 3 else blank * (place > 0) + part for part, blank in pairs]
            width += room if place else max(map(_width, parts))
        for row, text in zip(rows, texts, strict=True):
            latex[row] += text
    width = max(width, *map(_width, cells))
    if width > PAGE_WIDTH / 3:
        return None
    return [latex.get(row, escaped(cell)) for row, cell in enumerate(cells)], width


@dataclass
class Column:
    """A heading on each level, the cells, and once the table is laid out, a width."""

    headings: Sequence[str]
    cells: Sequence[str]
    is_label: bool = False
    tight: bool = False
    width: float = 0
    numbers: tuple[list[str], float] | None = field(init=False)

    def __post_init__(self) -> None:
        self.numbers = None if self.is_label else _aligned(self.cells, self.tight)

    @cached_property
    def content(self) -> float:
        return self.numbers[1] if self.numbers else max(map(_width, self.cells), default=0)

    @cached_property
    def natural(self) -> float:
        """The width at which nothing wraps."""
        return max(self.content, _width(self.headings[-1]))

    @cached_property
    def least(self) -> float:
        """The least width at which the column still reads well."""
        words = (word for text in [*self.headings, *self.cells] for word in _wrapped(_breakable(text), 0))
        mean = sum(map(_width, self.cells)) / max(1, len(self.cells))
        body = self.content if self.numbers else min(self.content, 20, max(7, 3 * math.sqrt(mean)))
        return max(body, *map(_width, words))

    @property
    def wraps(self) -> bool:
        return self.width < self.content

    def lines(self, row: int) -> int:
        return len(_wrapped(_breakable(self.cells[row]), self.width)) if self.wraps else 1

    def latex(self, row: int) -> str:
        if self.numbers:
            return self.numbers[0][row]
        return (
            rf"\raggedright {escaped(_breakable(self.cells[row]))}"
            if self.wraps
            else escaped(self.cells[row])
        )


def _side_by_side(columns: list[Column]) -> Iterator[list[Column]]:
    """As many columns at a time as fit the page. Each set repeats the labels, or else the first column."""
    count = max(1, sum(column.is_label for column in columns))
    labels, chosen = columns[:count], list[Column]()
    room = start = PAGE_WIDTH - sum(column.least + GAP for column in labels)
    for column in columns[count:]:
        if chosen and column.least + GAP > room:
            yield labels + chosen
            chosen, room = [], start
        chosen.append(column)
        room -= column.least + GAP
    yield labels + chosen


def _fitted(columns: list[Column]) -> list[Column]:
    """Each column with its least width, and a share of the rest that grows with its amount of text."""
    least = [column.least for column in columns]
    most = [max(column.natural, width) for column, width in zip(columns, least, strict=True)]
    weights = [math.sqrt(1 + sum(map(len, column.cells))) for column in columns]
    room, widths, scale = PAGE_WIDTH - GAP * len(columns), most, max(most)
    while sum(widths) > room and widths != least:
        scale *= 0.98
        widths = [max(a, min(b, scale * w)) for a, b, w in zip(least, most, weights, strict=True)]
    return [replace(column, width=width) for column, width in zip(columns, widths, strict=True)]


def _head(columns: list[Column]) -> tuple[list[str], int]:
    """The rows of headings, and how many lines they take. Equal neighbours above the last row are merged."""
    rows, height, levels = [], 0, len(columns[0].headings)
    for level in range(levels):
        cells, rules, tallest, first = [], "", 1, 1
        keys = [
            n if level == levels - 1 or c.is_label else c.headings[: level + 1] for n, c in enumerate(columns)
        ]
        for _, members in groupby(zip(keys, columns, strict=True), lambda pair: pair[0]):
            span = [column for _, column in members]
            lines = _wrapped(_breakable(span[0].headings[level]), sum(c.width + GAP for c in span) - GAP)
            side = "c" if len(span) > 1 else "r" if span[0].numbers else "l"
            text = r"\strut\\".join(map(escaped, lines))
            text = rf"\shortstack[{side}]{{{text}}}" if len(lines) > 1 else text
            if len(span) > 1:
                text = rf"\multicolumn{{{len(span)}}}{{c}}{{{text}}}"
                rules += rf"\cmidrule(lr){{{first}-{first + len(span) - 1}}}" * bool(lines[0])
            cells.append(text)
            tallest, first = max(tallest, len(lines)), first + len(span)
        rows.append(" & ".join(cells) + rf" \\{rules}")
        height += math.ceil(1.4 * tallest)
    return rows, height


def _row(columns: list[Column], row: int, is_first: bool) -> str:
    """A row. Below the first, the outer labels that repeat those above are left blank."""
    cells = [column.latex(row) for column in columns]
    outer = [column for column in columns if column.is_label][:-1]
    for place, column in enumerate(outer):
        if is_first or column.cells[row] != column.cells[row - 1]:
            break
        cells[place] = ""
    return " & ".join(cells) + (r" \tabularnewline" if columns[-1].wraps else r" \\")


def _tabulars(columns: list[Column]) -> Iterator[tuple[str, float]]:
    """The rows, a page at a time: each page's tabular, and how many lines it takes."""
    head, head_lines = _head(columns)
    layout = "".join(
        f"p{{{c.width + 0.05:.1f}em}}" if c.wraps else "r" if c.numbers else "l" for c in columns
    )
    spaced = any(column.wraps for column in columns)
    heights = [max(c.lines(row) for c in columns) + spaced / 3 for row in range(len(columns[0].cells))]
    pages: list[list[int]] = [[]]
    for row, height in enumerate(heights):
        if pages[-1] and head_lines + sum(heights[pages[-1][0] : row]) + height > PAGE_LINES:
            pages.append([])
        pages[-1].append(row)
    for rows in pages:
        body = ("\n\\addlinespace[3pt]\n" if spaced else "\n").join(
            _row(columns, r, r == rows[0]) for r in rows
        )
        lines = [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", *head, r"\midrule", body, r"\bottomrule"]
        yield "\n".join([*filter(None, lines), r"\end{tabular}"]), head_lines + sum(heights[r] for r in rows)


def table(columns: list[Column]) -> str:
    """What goes into a `table` or a `table*`. The first line says which."""
    if not columns:
        return "% This table is empty.\n"
    layouts = (list(_side_by_side([replace(c, tight=tight) for c in columns])) for tight in (False, True))
    blocks = [_fitted(block) for block in min(layouts, key=len)]
    parts, used = [], 0.0
    for tabular, lines in (part for block in blocks for part in _tabulars(block)):
        if used and used + lines > PAGE_LINES:
            parts.append(NEXT_PAGE)
            used = 0
        elif used:
            parts.append(r"\par\bigskip")
        parts.append(rf"\noindent{{\footnotesize\setlength{{\tabcolsep}}{{{GAP / 2}em}}%" + f"\n{tabular}}}%")
        used += lines + 3
    width = max(sum(column.width + GAP for column in block) for block in blocks)
    kind = "table" if width <= COLUMN_WIDTH and NEXT_PAGE not in parts else "table*"
    return "\n".join(
        [rf"% Needs booktabs. In IEEEtran, \input this inside a {kind} environment.", *parts, ""]
    )
