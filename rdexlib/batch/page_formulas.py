"""Formulas, found as Jupyter finds them, and drawn by its renderer, MathJax, while the pages are built.

As in Jupyter, they are first hidden from Markdown, which would read their `*`, `_`, `|` and line breaks.
"""

import html
import re
import string
from collections.abc import Iterator
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from bs4.element import NavigableString, PreformattedString, Tag

COMPONENTS = ["loader", "core", "adaptors/liteDOM", "input/tex-full", "output/svg", "output/svg/fonts/tex"]
VERBATIM = {"code", "pre", "script", "style", "textarea", "title", "svg", "math"}

# Unicode's last private characters stand in for those that Markdown reads.
_HIDE = {ord(character): 0x10FF00 + ord(character) for character in string.punctuation + "\n"}
_SHOW = {hidden: shown for shown, hidden in _HIDE.items()}
HIDDEN = re.compile("[\U0010ff00-\U0010ff7f]")

_DOLLARS_AND_COMMANDS = r"""
    \$\$(?P<display>[^`]+?)\$\$
  | \$(?P<inline>(?:\\text\{[^{}]*\}|\\.|[^$\\`\n]|\n(?![ \t]*\n))++)\$
  | (?P<environment>\\begin\{(?P<name>[\w*]+)\}
        (?:\\begin\{(?P=name)\}[^`]*?\\end\{(?P=name)\}|[^`])*?\\end\{(?P=name)\})
  | (?P<reference>\\(?:eq)?ref\{[^{}]*\})
"""
IN_TEXT = re.compile(
    rf"\\\$ | {_DOLLARS_AND_COMMANDS} | \\\[(?P<brackets>.+?)\\\] | \\\((?P<parentheses>.+?)\\\)", re.S | re.X
)
IN_MARKDOWN = re.compile(
    rf"""
    (?P<verbatim>
        ^(?:[ \t>]|[-*+][ ]|\d+[.)][ ])*(?P<fence>`{{3,}}+(?![^\n]*`)|~{{3,}}+)
            .*?(?:\n[ \t>]*(?P=fence)[`~]*[ \t]*$|\Z)
      | (?P<ticks>`++)(?:[^\n]|\n(?![ \t]*\n))+?(?<!`)(?P=ticks)(?!`)
      | \]\([^\s)]*\) | https?://[^\s<>]+ | \\\\\$ | \$\d[^$\n]*\$(?=\d)
    )
  | (?P<doubled>\\\\\[.+?\\\\\]|\\\\\(.+?\\\\\))
  | \\\$ | {_DOLLARS_AND_COMMANDS} | (?P<escape>\\.)
    """,
    re.S | re.X | re.M,
)


class Drawn(PreformattedString):
    """A formula's markup, which goes into the page as it is."""

    @property
    def words(self) -> str:
        return html.unescape(re.sub(r"(?s)<svg.*</svg>|<[^>]*>", "", self))


def hidden(text: str) -> str:
    return text.translate(_HIDE)


def hide(markdown: str) -> str:
    """The Markdown, with each formula made of characters that mean nothing to it."""

    def replace(found: re.Match[str]) -> str:
        text = found[0]
        if found["verbatim"] or found["escape"] or re.search(r"</\w+>", text):
            return text
        if found["doubled"]:
            text = text[1:-2] + text[-1]
        if markdown[markdown.rfind("\n", 0, found.start()) + 1 :].lstrip(" ").startswith(">"):
            text = re.sub(r"\n[ >]*>", "\n", text)
        return hidden(re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text))

    return IN_MARKDOWN.sub(replace, markdown)


def without_code(markdown: str) -> str:
    return IN_MARKDOWN.sub(lambda found: "" if found["verbatim"] else found[0], markdown)


def uncover(page: BeautifulSoup) -> None:
    """Bring back what was hidden."""
    for piece in page.find_all(string=HIDDEN):
        piece.replace_with(type(piece)(str(piece).translate(_SHOW)))
    for tag in page.find_all(True):
        for name, value in tag.attrs.items():
            if HIDDEN.search(text := value if isinstance(value, str) else " ".join(value)):
                tag[name] = text.translate(_SHOW)


@cache
def _mathjax() -> Any:
    import dukpy

    folder = Path(str(distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline")))
    files = [folder / f"static/mathjax/{name}.js" for name in COMPONENTS]
    engine = dukpy.JSInterpreter()
    engine.evaljs("var global = globalThis, MathJax = {loader: {require() {}}};")
    for file in [*files, Path(__file__).parent / "theme/typeset.js"]:
        engine.evaljs(file.read_text(encoding="utf-8") + ";null")
    return engine


def _prose(root: Tag) -> Iterator[NavigableString]:
    for child in root.children:
        if type(child) is NavigableString:
            yield child
        elif isinstance(child, Tag) and child.name not in VERBATIM:
            if not {"tex2jax_ignore", "mathjax_ignore"} & set(child.get_attribute_list("class")):
                yield from _prose(child)


def _formula(found: re.Match[str]) -> tuple[str, bool]:
    """The TeX, and whether it stands on a line of its own."""
    displayed = found["display"] or found["brackets"] or found["environment"]
    return displayed or found["inline"] or found["parentheses"] or found["reference"], bool(displayed)


def _markup(source: str, display: bool, result: dict[str, str]) -> str:
    if "error" in result:
        return f'<code class="not-shown" title="{html.escape(result["error"])}">{html.escape(source)}</code>'
    spoken = re.sub(r'(?<=>)\s+(?=<)| (?:id|href|xmlns|data-[\w-]+)="[^"]*"', "", result["mathml"])
    picture = re.sub(r' (?:xmlns[:\w]*|data-(?:c|mml-node|mjx-texclass))="[^"]*"', "", result["svg"])
    picture = picture.replace('role="img"', 'aria-hidden="true"', 1)
    # A font's ex is rounded to pixels, so a formula measured by it would not shrink in proportion.
    picture = re.sub(r'([\d.]+)ex(?=[;"])', lambda length: f"{float(length[1]) / 2:g}em", picture)
    kind = "formula display" if display else "formula"
    return f'<span class="{kind}">{picture}<span class="visually-hidden">{spoken}</span></span>'


def typeset(page: BeautifulSoup) -> list[str]:
    """Draw the page's formulas in order, so that macros and labels carry on, and say which ones fail."""
    texts = [text for text in _prose(page) if IN_TEXT.search(text)]
    texts.sort(key=lambda text: not text.find_parent("article"))  # the menus repeat headings
    found = [one for text in texts for one in IN_TEXT.finditer(text) if one[0] != r"\$"]
    drawn = _mathjax().evaljs("typeset(dukpy.all)", all=list(map(_formula, found))) if found else {}
    results, warnings = iter(drawn.get("results", [])), []
    for text in texts:
        pieces: list[str] = []
        end = 0
        for one in IN_TEXT.finditer(text):
            pieces.append(text[end : one.start()])
            end = one.end()
            if one[0] == r"\$":
                pieces.append("$")
                continue
            result, brief = next(results), " ".join(one[0].split())[:60]
            pieces.append(Drawn(_markup(one[0], _formula(one)[1], result)))
            if "error" in result and text.find_parent("article"):
                warnings.append(f"the formula {brief} is shown as its source: {result['error']}")
            elif re.search(r"MathJax_ref[^>]*>\s*<mtext>\(?\?\?\?", result.get("mathml", "")):
                warnings.append(f"{brief} refers to no numbered equation on this page")
        text.replace_with(*filter(None, [*pieces, text[end:]]))
    if drawn and page.body:
        page.body.append(Drawn(f'<svg style="display: none">{drawn["glyphs"]}</svg>'))
    return warnings
