"""HTML pages that need no network and no script: the formulas become MathML."""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

STYLE = """
body { font: 17px/1.6 system-ui, sans-serif; color: #1f2328; max-width: 56rem; margin: 2rem auto;
  padding: 0 1rem }
h1, h2, h3 { line-height: 1.25; margin-top: 1.6em } a { color: #0b5cad }
img { max-width: 100%; display: block; margin: 1rem auto }
pre, code { font: 13px/1.45 ui-monospace, monospace } :not(pre) > code { font-size: 0.88em }
pre { overflow-x: auto; margin: 0; padding: 0.7rem } .highlight pre { white-space: pre-wrap }
.highlight { background: #f6f8fa; border-radius: 6px; margin: 0.8rem 0 }
.output_subarea, .wide, math[display=block] { overflow-x: auto; overflow-y: hidden }
math { font-family: "STIX Two Math", "Cambria Math", "Latin Modern Math", "DejaVu Math TeX Gyre", math }
math[display=block] { padding: 0.5rem 0 }
mtd[columnalign=left] { text-align: -webkit-left } mtd[columnalign=right] { text-align: -webkit-right }
table { border-collapse: collapse; margin: 1rem 0; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 0.25rem 0.7rem; border-bottom: 1px solid #d8dee4; text-align: left }
.dataframe td, .dataframe thead th + th { text-align: right } .dataframe tbody { white-space: nowrap }
.dataframe thead th[colspan] { text-align: center; border-left: 1px solid #d8dee4 }
blockquote { margin: 1rem 0; padding: 0 1rem; border-left: 4px solid #d8dee4 }
.prompt, .anchor-link { display: none }
""" + HtmlFormatter().get_style_defs(".highlight")


class _Renderer(IPythonRenderer):
    def _math(self, latex: str, display: str) -> str:
        try:
            return convert(latex.replace("{aligned}", "{align*}"), display=display)
        except Exception:  # latex2mathml's errors share no narrower base
            return f'<code class="latex">{html.escape(latex)}</code>'

    def inline_math(self, body: str) -> str:
        return self._math(body, "inline")

    def block_math(self, body: str) -> str:
        return self._math(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        return self._math(rf"\begin{{{name}}}{body}\end{{{name}}}", "block")

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return super().link(text, re.sub(r"^([^:/]+)\.ipynb(?=#|$)", r"\1.html", url), title)


def from_markdown(source: str) -> str:
    return MarkdownWithMath(renderer=_Renderer(escape=False)).render(source)


def page(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{STYLE}</style></head>\n<body>{body}</body></html>\n"
    )


def title_of(notebook: Any) -> str:
    headings = (re.match(r"# +(.+)", cell.source) for cell in notebook.cells if cell.cell_type == "markdown")
    return next((heading[1] for heading in headings if heading), "Untitled")


def notebook_page(notebook: Any) -> str:
    exporter = HTMLExporter(template_name="basic", filters={"markdown2html": from_markdown})
    body, _ = exporter.from_notebook_node(notebook)
    return page(title_of(notebook), f'<nav><a href="index.html">Contents</a></nav>{body}')
