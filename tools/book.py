"""Render the notebooks and the docs as linked HTML that needs no network: python tools/book.py

Notebooks are shown with the outputs that they were committed with. Mathematics becomes MathML,
which browsers typeset by themselves.
"""

import json
import os
import re
import shutil
import sys
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Environment
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from reference import api_reference

ROOT = Path(__file__).parents[1]
PARTS = {
    "Start": ["nbs/index.ipynb", "README.md"],
    "The ledger": ["nbs/ledger/*.ipynb"],
    "The paper's method": ["nbs/method/*.ipynb"],
    "Models": ["nbs/models/*.ipynb"],
    "Forecasting": ["nbs/forecasting/*.ipynb"],
    "Views": ["nbs/views/*.ipynb"],
    "The workshop": ["nbs/workshop/*.ipynb", "nbs/workshop/*.md"],
    "Plumbing": ["nbs/core/*.ipynb", "nbs/99_init.ipynb"],
    "Reference": ["docs/*.md", "CONTRIBUTING.md"],
}


def coloured(code: str, language: str = "python", _: str = "") -> str:
    lexer = get_lexer_by_name(language or "text")
    return f'<pre class="code">{highlight(code, lexer, HtmlFormatter(nowrap=True))}</pre>'


def mathml(latex: str, options: dict[str, Any]) -> str:
    return str(convert(latex.strip(), display="block" if options["display_mode"] else "inline"))


MARKDOWN = (
    MarkdownIt("commonmark", {"highlight": coloured, "html": False})
    .enable("table")
    .use(dollarmath_plugin, renderer=mathml)
    .use(anchors_plugin, max_level=3)
)


def prose(text: str) -> str:
    """Markdown as HTML, with its links to other pages pointed at their renderings."""
    html: str = MARKDOWN.render(text)
    return re.sub(r'href="(?!\w+:)([^"#]+)\.(ipynb|md)\b', r'href="\1.html', html)


def output(shown: dict[str, Any]) -> str:
    data = {kind: "".join(value) for kind, value in shown.get("data", {}).items()}
    if "image/png" in data:
        return f'<img alt="A plot" src="data:image/png;base64,{data["image/png"]}">'
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>'
    text = data.get("text/plain") or "".join(shown.get("text", ""))
    return f'<pre class="output">{escape(text)}</pre>'


def cell(found: dict[str, Any]) -> str:
    source = "".join(found["source"])
    if found["cell_type"] == "markdown":
        return prose(source)
    directives, code = (
        re.findall(r"(?m)^# ?\| *(\w+)", source),
        re.sub(r"(?m)^# ?\|.*\n?", "", source),
    )
    if "default_exp" in directives:
        module = source.split()[-1].replace("__init__", "")
        return f'<p class="module">Exports to <code>{f"tsmc_nb.{module}".rstrip(".")}</code></p>'
    html = coloured(code)
    if "hide" in directives or (directives and code.startswith(("import ", "from "))):
        label = "Set-up for the examples" if "hide" in directives else "Imports"
        return f"<details><summary>{label}</summary>{html}</details>"
    kind = "exported" if "export" in directives else "example"
    return f'<div class="{kind}">{html}</div>' + "".join(map(output, found["outputs"]))


def body(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    return prose(text) if path.suffix == ".md" else "\n".join(map(cell, json.loads(text)["cells"]))


def build(out: Path) -> None:
    """Write the book to a folder, laid out like the repository."""
    bodies, parts = dict[Path, str](), {}
    for part, patterns in PARTS.items():
        paths = [path for pattern in patterns for path in sorted(ROOT.glob(pattern))]
        found = {path.relative_to(ROOT).with_suffix(".html"): body(path) for path in paths}
        if part == "Reference":
            found = {Path("api.html"): prose(api_reference()), **found}
        bodies |= found
        parts[part] = {
            page: Markup(re.findall(r"<h1[^>]*>(.*?)</h1>", html)[0]).striptags()
            for page, html in found.items()
        }
    template = Environment(autoescape=True).from_string(
        (ROOT / "tools/book.html.j2").read_text("utf-8")
    )
    colours = Markup(HtmlFormatter(style="friendly").get_style_defs("pre.code"))  # type: ignore[no-untyped-call]
    for page, html in bodies.items():
        root = Path(os.path.relpath(".", page.parent)).as_posix()
        (out / page).parent.mkdir(parents=True, exist_ok=True)
        text = template.render(
            page=page, parts=parts, root=root, body=Markup(html), colours=colours
        )
        (out / page).write_text(text, encoding="utf-8")
    for picture in ROOT.glob("docs/*.png"):
        shutil.copy(picture, out / "docs")
    (out / "index.html").write_text('<meta http-equiv="refresh" content="0; url=nbs/index.html">')


if __name__ == "__main__":
    build(folder := Path(sys.argv[1] if len(sys.argv) > 1 else "_docs"))
    print(f"Open {folder / 'index.html'}")
