"""What the search page looks through: the text of each section. Sphinx's own index knows only pages."""

import json
from collections.abc import Iterator
from urllib.parse import quote

from bs4 import BeautifulSoup
from bs4.element import NavigableString, Tag

from rdexlib.batch.page_formulas import Drawn

UNREAD = {"headerlink", "files", "admonition-title"}
BLOCKS = {"p", "div", "li", "td", "th", "br", "summary", "dt", "dd", "h1", "h2", "h3", "h4", "h5", "h6"}
SCRIPTS = ("_static/searchtools.js", "_static/language_data.js", "searchindex.js")


def _pieces(root: Tag, is_code: bool = False) -> Iterator[tuple[str, bool]]:
    """The text in a tag but outside its subsections, and whether each piece is a cell's code."""
    for child in root.children:
        if isinstance(child, Drawn):
            yield child.words, is_code
        elif type(child) is NavigableString:
            yield child, is_code
        elif isinstance(child, Tag) and child.name not in ("section", "script", "style"):
            classes = set(child.get_attribute_list("class"))
            if not UNREAD & classes:
                inside = is_code or "cell_input" in classes
                yield from _pieces(child, inside)
                yield " " * (child.name in BLOCKS), inside


def _texts(root: Tag) -> list[str]:
    """A tag's prose, and its code."""
    pieces = list(_pieces(root))
    joined = ("".join(text for text, is_code in pieces if is_code == kind) for kind in (False, True))
    return [" ".join(text.split()) for text in joined]


def index(pages: dict[str, BeautifulSoup]) -> str:
    """The script that defines SECTIONS for search.js."""
    sections = []
    for name, page in pages.items():
        chapter = ""
        for section in page.select("article section[id]"):
            if heading := section.find(["h1", "h2", "h3", "h4", "h5", "h6"]):
                title, (prose, code) = _texts(heading)[0], _texts(section)
                chapter = chapter or title
                where = {"page": f"{quote(name)}.html", "id": section["id"], "chapter": chapter}
                sections.append(where | {"title": title, "prose": prose.removeprefix(title), "code": code})
    return f"const SECTIONS = {json.dumps(sections)};\n"


def load_scripts(page: BeautifulSoup, name: str) -> None:
    """Only the search page loads the index, and it runs our search in place of Sphinx's."""
    for script in page.find_all("script", src=SCRIPTS):
        if name != "search":
            script.decompose()
        elif script["src"] == SCRIPTS[0]:
            script["src"] = "_static/search.js"
