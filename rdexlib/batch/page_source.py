"""An executed notebook, rewritten so that MyST-NB makes of it what Jupyter does."""

import ast
import base64
import html
import json
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nbformat.v4 import new_markdown_cell, new_output

from rdexlib.batch import page_formulas

FOLDS = {"parameters": "Parameters", "solution": "Solution", "hide-cell": "Setup"}  # code and output alike
NEIGHBOURS = r"(\A|\n\n)([←→·|:* ]|Previous|Next|\[[^\]]+\]\(\d\d_\w+\.ipynb\))+\s*\Z"
SAVED = {"tables": {"csv": "CSV", "tex": "LaTeX"}, "figures": {"png": "PNG", "pdf": "PDF"}}
SHOWN = r"text/(html|markdown|latex)|image/(png|jpeg|gif|svg\+xml)|application/javascript"


def tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def title_of(notebook: Any) -> str:
    texts = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    headings = (re.search(r"(?m)^# +(.+)", re.sub(r"(?s)```.*?```", "", text)) for text in texts)
    return next((heading[1] for heading in headings if heading), "Untitled")


def _merge_parameters(cells: list[Any]) -> None:
    """Write the run's values into the parameters cell, in place of the second cell that papermill adds."""
    declared, given = ([c for c in cells if tag in tags(c)] for tag in ("parameters", "injected-parameters"))
    if declared and given:
        values = dict(re.findall(r"(?m)^(\w+) = (.*)", given[0].source))
        lines = declared[0].source.encode().splitlines()
        for node in reversed(ast.parse(declared[0].source).body):
            if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
                continue
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if value := values.pop(ast.unparse(target), None):
                first, last = node.value.lineno - 1, (node.value.end_lineno or 1) - 1
                before, after = (
                    lines[first][: node.value.col_offset],
                    lines[last][node.value.end_col_offset :],
                )
                lines[first : last + 1] = [before + value.encode() + after]
        declared[0].source = "\n".join([*map(bytes.decode, lines), *map(" = ".join, values.items())])
        cells.remove(given[0])


def with_pictures(cell: Any, scheme: str) -> str:
    """A text cell's source, with each pasted picture's data in place of its name."""
    source = cell.source
    for name, bundle in sorted(cell.get("attachments", {}).items(), reverse=True):
        kind, data = next(iter(bundle.items()))
        data = base64.b64encode(data.encode()).decode() if "<" in data else "".join(data.split())
        for spelling in (name, quote(name), name.replace(" ", "%20")):
            source = source.replace(f"attachment:{spelling}", f"{scheme}{kind};base64,{data}")
    return source


def saved_in(folder: Path, chapter: str) -> list[str]:
    """The tables and figures that a chapter has in the folder, each as a path without a suffix."""
    files = (file for kind in SAVED for file in sorted((folder / kind / chapter).glob("*.*")))
    return list(dict.fromkeys(file.relative_to(folder).with_suffix("").as_posix() for file in files))


def file_links(folder: Path, saved: str) -> str:
    """HTML: the name of a table or figure, and a link to each of its files. Without files, nothing."""
    formats = SAVED.get(saved.partition("/")[0], {})
    links = [
        f'<a href="{quote(saved)}.{suffix}">{label}</a>'
        for suffix, label in formats.items()
        if (folder / f"{saved}.{suffix}").is_file()
    ]
    return f"{html.escape(saved.rpartition('/')[2])}: {', '.join(links)}" if links else ""


def _html(markup: str) -> Any:
    return new_output("display_data", {"text/html": markup})


def _closed(text: str, markup: str) -> str:
    """The text, with a partner for each lone box tag in its markup. In Jupyter, none reaches another cell."""
    opened, stray = list[str](), list[str]()
    markup = re.sub(r"(?is)<!--.*?-->|<script.*?</script>", "", markup)
    for slash, name in re.findall(r"<(/?)(div|details|center|table|font)(?=[\s>])", markup.lower()):
        if not slash:
            opened.insert(0, name)
        elif name in opened:
            opened.remove(name)
        else:
            stray.insert(0, name)
    return "\n\n".join([*(f"<{name}>" for name in stray), text, *(f"</{name}>" for name in opened)])


def _markdown(text: str) -> str:
    """With the formulas hidden, and any brace after a fence, which MyST would read as a directive."""
    text = page_formulas.hide(text.replace("\r\n", "\n"))
    text = _closed(text, page_formulas.without_code(text))
    return re.sub(r"((?:```|~~~)[ \t]*)\{", lambda fence: fence[1] + page_formulas.hidden("{"), text)


def _rewrite_output(data: dict[str, Any]) -> str | None:
    """Give an output a form that the page can show. If it has none, return its type."""
    if "text/html" in data:
        data["text/html"] = _closed(data["text/html"], data["text/html"])
    elif "text/markdown" in data:
        data["text/markdown"] = _markdown(data["text/markdown"])
    elif "text/latex" in data:  # words, among which there may be formulas
        data["text/html"] = f"<p>{html.escape(data['text/latex'])}</p>"
    if any(re.fullmatch(SHOWN, kind) for kind in data):
        return None
    if "application/json" in data:
        data["text/plain"] = json.dumps(data.pop("application/json"), indent=2, ensure_ascii=False)
    elif "image/webp" in data:
        data["text/html"] = f'<img src="data:image/webp;base64,{data.pop("image/webp")}">'
    return next((kind for kind in data if kind != "text/plain"), None)


def _rewrite_code(cell: Any, folder: Path) -> list[str]:
    fold = next((FOLDS[tag] for tag in FOLDS if tag in tags(cell)), None)
    if fold == FOLDS["hide-cell"] and any("data" in output for output in cell.outputs):
        fold = "Details"  # it hides a result, which a reader may want
    collapsed = cell.metadata.get("jupyter", {}).get("source_hidden")
    added = ["hide-cell"] if fold else ["hide-input"] if collapsed else []
    settings = dict.fromkeys(["code_prompt_show", "code_prompt_hide"], fold or "Code")
    cell.metadata = {"tags": list(dict.fromkeys(tags(cell) + added)), "mystnb": settings}
    outputs, warnings = [], []
    for output in cell.outputs:
        outputs.append(output)
        if kind := _rewrite_output(output.get("data", {})):
            warnings.append(f"an output of the type {kind} can be seen only in Jupyter")
            outputs.append(_html('<p class="not-shown">This output can be seen only in Jupyter.</p>'))
        if links := file_links(folder, _saved(output)):
            outputs.append(_html(f'<p class="files">{links}</p>'))
    cell.outputs = outputs
    return warnings


def _saved(output: Any) -> str:
    return output.get("metadata", {}).get("rdex", {}).get("saved", "")


def rewrite(notebook: Any, name: str, folder: Path) -> list[str]:
    """Make the notebook ready for MyST-NB, and say what its page will not show."""
    notebook.metadata = {"language_info": {"name": "python", "pygments_lexer": "ipython3"}}
    cells, warnings = notebook.cells, []
    if title_of(notebook) == "Untitled":
        cells.insert(0, new_markdown_cell(f"# {name}"))
    _merge_parameters(cells)
    if name != "index" and cells[-1].cell_type == "markdown":  # the theme has its own such links
        cells[-1].source = re.sub(NEIGHBOURS, "", cells[-1].source)
    for place, cell in enumerate(cells):
        if cell.cell_type == "markdown":  # Markdown refuses some data: addresses, so they are made later
            cell.source = _markdown(with_pictures(cell, "attachment://"))
        elif cell.cell_type == "code":
            warnings += _rewrite_code(cell, folder)
        else:
            cells[place] = new_markdown_cell(f"<pre>{html.escape(cell.source)}</pre>")
    shown = {_saved(output) for cell in cells for output in cell.get("outputs", [])}
    if others := [file_links(folder, saved) for saved in saved_in(folder, name) if saved not in shown]:
        cells.append(new_markdown_cell(f'<p class="files">{" · ".join(filter(None, others))}</p>'))
    return warnings
