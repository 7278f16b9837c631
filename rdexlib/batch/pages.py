"""The book's pages, built from executed notebooks by Sphinx, MyST-NB and the book theme."""

import io
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from bs4 import BeautifulSoup
from nbformat.v4 import new_markdown_cell

from rdexlib.batch import page_formulas, page_links, page_search, page_source
from rdexlib.batch.page_source import FOLDS, title_of

__all__ = ["FOLDS", "SHARED_FILES", "build", "replace", "title_of"]

SHARED_FILES = ["index.html", "search.html", "searchindex.js", "_static", "_images"]
UNUSED = ["**/*.map", "locales/**/*.?o", "searchtools.js"]
WRAPS_FROM = 28  # characters in a table's cell


def build(folder: Path, notebooks: dict[str, Any]) -> None:
    """Write a page for each notebook into the folder. The one named `index` is the front page.

    Whatever a page cannot show is named on stderr.
    """
    warnings = {name: page_source.rewrite(notebooks[name], name, folder) for name in sorted(notebooks)}
    with tempfile.TemporaryDirectory(prefix=".book", dir=folder, ignore_cleanup_errors=True) as scratch:
        built = _sphinx(notebooks, Path(scratch))
        pages = {
            name: BeautifulSoup((built / f"{name}.html").read_text(encoding="utf-8"), "html.parser")
            for name in [*warnings, "search"]
        }
        for page in pages.values():
            page_formulas.uncover(page)
        links = page_links.Links(pages, folder, built)
        for name, page in pages.items():
            warnings.setdefault(name, []).extend(links.resolve(name) + page_formulas.typeset(page))
            warnings[name] += _lay_out(page)
        (built / "searchindex.js").write_text(page_search.index(pages), encoding="utf-8")
        for name, page in pages.items():
            page_search.load_scripts(page, name)
            (built / f"{name}.html").write_text(str(page), encoding="utf-8")
        for file in [file for pattern in UNUSED for file in (built / "_static").glob(pattern)]:
            file.unlink()
        for part in [*(f"{name}.html" for name in notebooks if name != "index"), *reversed(SHARED_FILES)]:
            replace(built / part, folder / part)
    for name, lines in warnings.items():
        for line in dict.fromkeys(lines):
            print(f"Warning: in {name}.html, {line}.", file=sys.stderr)


def _sphinx(notebooks: dict[str, Any], scratch: Path) -> Path:
    """Run Sphinx, and return the folder of its pages."""
    from sphinx.application import Sphinx
    from sphinx.util.docutils import docutils_namespace, patch_docutils

    source, built, theme = scratch / "source", scratch / "html", Path(__file__).parent / "theme"
    source.mkdir()
    entries = []
    for name in sorted(set(notebooks) - {"index"}):
        short = title_of(notebooks[name]).partition(": ")[0]
        has_markup = re.search(r"[$`*<&\\\[]", short) or page_formulas.HIDDEN.search(short)
        entries.append(name if has_markup else f"{short} <{name}>")
    notebooks["index"].cells.append(
        new_markdown_cell("\n".join(["```{toctree}", ":hidden:", *entries, "```"]))
    )
    for name, notebook in notebooks.items():
        (source / f"{name}.ipynb").write_text(nbformat.v4.writes(notebook), encoding="utf-8")
    with patch_docutils(theme), docutils_namespace():
        Sphinx(source, theme, built, scratch / "trees", "html", None, None, io.StringIO()).build()
    return built


def _lay_out(page: BeautifulSoup) -> list[str]:
    """Give each table a box to scroll in, and let its sentences wrap. Name a diagram that is not drawn."""
    for table in page.select("article table"):
        if table.parent and "pst-scrollable-table-container" in table.parent.get_attribute_list("class"):
            table.parent["class"] = "scrolls"
        elif not table.find_parent(class_="scrolls"):
            table.wrap(page.new_tag("div", attrs={"class": "scrolls"}))
        for cell in table.find_all(["td", "th"]):
            if len(cell.get_text()) >= WRAPS_FROM:
                cell["data-wraps"] = ""
    return ["a Mermaid diagram is shown as its source"] * bool(page.find(class_="highlight-mermaid"))


def replace(new: Path, old: Path) -> None:
    """Move a file or a folder into the place of another. If there is no new one, the old just goes.

    It works file by file, since Windows removes no folder that a program has open.
    """
    if new.is_dir() or old.is_dir():
        for name in {file.name for folder in (new, old) for file in folder.glob("*")}:
            replace(new / name, old / name)
        if not new.exists():
            shutil.rmtree(old, ignore_errors=True)
    elif new.exists():
        old.parent.mkdir(parents=True, exist_ok=True)
        new.replace(old)
    else:
        old.unlink(missing_ok=True)
