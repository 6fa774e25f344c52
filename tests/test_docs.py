"""The manual's links, and the paths that it and the code name, lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
INDEX = ROOT / "docs" / "README.md"
PAGES = [ROOT / "README.md", *sorted(INDEX.parent.rglob("*.md"))]
SOURCE_FOLDERS = ("rtsched", "tests", "scripts", "configs", "cluster", ".ci")
SOURCE_PATH = re.compile(rf"(?<![\w/.-])(?:{'|'.join(map(re.escape, SOURCE_FOLDERS))})/[\w/.-]*[\w/]")
PLACEHOLDERS = {
    "configs/NAME.toml",
    "rtsched/search/algorithms/shortest.py",
    "alns.py",
    "rebooking.py",
    "holding.py",
    "mine.py",
}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r"\]\((?!https?://)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield ((page.parent / path).resolve() if path else page), anchor


@each_page
def test_links_and_anchors_resolve(page):
    broken = [
        f"{file}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


@each_page
def test_named_source_files_exist(page):
    """A path in backticks may also begin within the package, as `search/solver.py` does."""
    from_root = set(SOURCE_PATH.findall(page.read_text()))
    from_root |= {f"scripts/{name}.py" for name in re.findall(r"-m scripts\.(\w+)", page.read_text())}
    missing = {path for path in from_root if not (ROOT / path).exists()}

    packages = "|".join(folder.name for folder in (ROOT / "rtsched").iterdir() if folder.is_dir())
    in_package = re.findall(rf"`([\w/]+\.py|(?:{packages})/(?:\w+/)*)`", prose(page))
    missing |= {
        path for path in in_package if path not in from_root and not (ROOT / "rtsched" / path).exists()
    }
    assert missing - PLACEHOLDERS == set()


def test_the_index_lists_every_page():
    listed = {file for file, _ in links(INDEX)}
    assert {page.resolve() for page in INDEX.parent.glob("*/*.md")} - listed == set()


def test_pages_that_the_code_names_exist():
    named = {
        path
        for folder in SOURCE_FOLDERS
        for file in (ROOT / folder).rglob("*")
        if file.suffix in (".py", ".toml", ".yaml", ".sh")
        for path in re.findall(r"(?<![\w/])docs/[\w/-]+\.md", file.read_text())
    }
    assert named
    assert {path for path in named if not (ROOT / path).exists()} == set()
