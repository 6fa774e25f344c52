"""MkDocs hooks that make a site of the manual, whose pages are written to be read as plain Markdown."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

PROJECT = Path(__file__).parents[1]
API_PAGE = "reference/api.md"
MEMBERS = {
    "Course": "name category release due arrival sessions minutes first_minutes machines follows",
    "Draft": "instance today random iterations waiting booked book preview cancel start booking "
    "free_minutes score rank cost save restore warm_start record seconds_left",
    "Instance": "name courses course_named machine_named calendar",
    "Result": "instance schedule assigned unassigned total_wait mean_wait optimal run_dir "
    "summary to_dict explanations history",
    "Schedule": "unassigned to_arrow",
}
"""The public members of the classes that have internal ones too."""

_SOURCE_LINK = re.compile(r"\]\(\.\./\.\./([^)]+)\)")
_INLINE_CODE = re.compile(r"<code>[^<\n]*</code>")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_STYLE = (
    ".md-typeset td:first-child code { word-break: normal } .formula { overflow: auto hidden; margin: 1em 0 }"
)


def on_config(config: MkDocsConfig) -> None:
    """Take the menu from the index: a section for each heading, and a page for each entry."""
    config.nav = [{"Home": "README.md"}]
    for section in (PROJECT / "docs" / "README.md").read_text().split("\n## ")[1:]:
        name = section.partition("\n")[0]
        pages = [{title: path} for title, path in re.findall(r"^[|-] \[(.+?)\]\((.+?)\)", section, re.M)]
        if name == "Reference":
            pages.append({"API reference": API_PAGE})
        config.nav.append({name: [_without_backticks(page) for page in pages]})
    config.extra_css = ["manual.css"]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the API reference, and the files outside the manual that it links to."""
    linked = {
        path for page in files.documentation_pages() for path in _SOURCE_LINK.findall(page.content_string)
    }
    for path in linked:
        files.append(File.generated(config, path, abs_src_path=str(PROJECT / path)))
    files.append(File.generated(config, API_PAGE, content=_api_page()))
    files.append(File.generated(config, "manual.css", content=_STYLE))


def on_page_markdown(markdown: str, **_: object) -> str:
    return _SOURCE_LINK.sub(r"](../\1)", markdown)


def on_page_content(content: str, **_: object) -> str:
    """Turn formulas into MathML, which a browser draws with no script or font from elsewhere."""
    # GitHub needs a backslash before a bar in a table's code, where MkDocs would show it.
    content = _INLINE_CODE.sub(lambda code: code[0].replace("\\|", "|"), content)

    def mathml(formula: re.Match[str]) -> str:
        tag = formula[1]
        drawn = convert(html.unescape(formula[2]), display="block" if tag == "div" else "inline")
        return f'<{tag} class="formula">{drawn}</{tag}>'

    return _FORMULA.sub(mathml, content)


def _without_backticks(page: dict[str, str]) -> dict[str, str]:
    return {title.replace("`", ""): path for title, path in page.items()}


def _api_page() -> str:
    import rtsched

    parts = ["# API reference", "The signature of each public name. [Python](python.md) shows them in use."]
    for name in sorted(rtsched.__all__, key=lambda name: name[0].isupper()):
        options = f"\n    options:\n      members: {MEMBERS[name].split()}" if name in MEMBERS else ""
        parts.append(f"::: rtsched.{name}{options}")
    return "\n\n".join([*parts, "::: rtsched.events", "::: rtsched.plots"])
