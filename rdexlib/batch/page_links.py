"""The links of the pages: each leads where it does in Jupyter, or is named as dead."""

import os
import posixpath
import re
from pathlib import Path
from urllib.parse import quote, unquote

from bs4 import BeautifulSoup
from bs4.element import Tag
from docutils.nodes import make_id

from rdexlib.batch import companions

ADDRESSES = ["href", "src", "poster", "data"]


def _is_heading(tag: Tag) -> bool:
    return tag.name in ("h1", "h2", "h3", "h4", "h5", "h6") or "rubric" in tag.get_attribute_list("class")


def _anchors(page: BeautifulSoup) -> dict[str, str]:
    """Where each way of naming a place on the page leads. Jupyter's name for a heading is its text."""
    anchors: dict[str, str] = {}
    for heading in page.article.find_all(_is_heading) if page.article else []:
        words = heading.get_text().removesuffix("#").replace(" ", "-")
        if heading.parent and heading.parent.name == "section" and heading.find(class_="headerlink"):
            target = str(heading.parent["id"])
        else:
            target = str(heading.attrs.setdefault("id", words))
        for name in filter(None, [words, make_id(words)]):
            anchors.setdefault(name, target)
    names = (tag.get(key) for tag in page.find_all(True) for key in ("id", "name"))
    return anchors | {str(name): str(name) for name in names if name}


class Links:
    """For `pages`, by name, which are on their way from `built` into `folder`."""

    def __init__(self, pages: dict[str, BeautifulSoup], folder: Path, built: Path) -> None:
        self.pages, self.folder, self.built = pages, folder, built
        self.anchors = {name: _anchors(page) for name, page in pages.items()}

    def resolve(self, name: str) -> list[str]:
        """Mend the addresses on one page, and say which lead nowhere."""
        article = self.pages[name].article
        tags = article.find_all(True) if article else []
        warnings = [self._mend(tag, key, name) for tag in tags for key in ADDRESSES if tag.get(key)]
        return [warning for warning in warnings if warning]

    def _mend(self, tag: Tag, key: str, name: str) -> str | None:
        address = tag[key] = str(tag[key]).replace("attachment://", "data:")
        if re.match(r"(?i)(https?:)?//", address):
            return None if tag.name == "a" else f"{address[:80]} shows only with a network"
        if re.match(r"(?i)(?!file:|attachment:)[a-z][a-z\d+.-]+:", address) or tag.find_parent("svg"):
            return None
        rest, _, anchor = address.partition("#")
        path, mark, query = rest.partition("?")
        file = companions.from_chapters(unquote(path))
        stem, suffix = posixpath.splitext(file)
        if not path or (stem in self.pages and suffix == ".ipynb"):
            return self._to_page(tag, key, stem if path else "", name, unquote(anchor))
        moved = [companions.moved(file)] if name != "index" and companions.place(file) else []
        for place in [*moved, file]:
            if not os.path.isabs(place) and any(
                os.path.exists(at / place) for at in (self.folder, self.built)
            ):
                tag[key] = quote(place) + mark + query + (anchor and f"#{anchor}")
                return None
        if tag.name == "a":
            del tag[key]
            tag["class"] = "absent"
        if re.fullmatch(companions.CHAPTER, file):  # it was not executed
            return None
        return f"{unquote(path)[:80]} is missing: it is no file of the project, or is too large to copy"

    def _to_page(self, tag: Tag, key: str, other: str, name: str, anchor: str) -> str | None:
        anchors = self.anchors[other or name]
        target = anchors.get(anchor) or anchors.get(make_id(anchor))
        tag[key] = (other and f"{quote(other)}.html") + (anchor and f"#{quote(target or anchor)}") or "#"
        if anchor and not target:
            return f"a link leads to #{anchor}, which {other or 'this page'} does not have"
        return None
