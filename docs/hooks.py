"""MkDocs hooks that bring files from outside docs/ into the site.

Links in the Markdown are paths in the repository, so that they work there too. The site gets the
top-level pages, and a listing of each source file that a page links to.
"""

from __future__ import annotations

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
TOP_PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
}
LISTINGS = "source/"
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+(?=[#)])")


def target_in_repository(page: str, link: str) -> str:
    folder = "" if page in TOP_PAGES.values() else "docs"
    return posixpath.normpath(posixpath.join(folder, link))


def place_in_site(path: str) -> str:
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    # MkDocs would pass over a folder whose name begins with a dot.
    return TOP_PAGES.get(path, f"{LISTINGS}{path.lstrip('.')}.md")


def listing(path: str) -> str:
    head = f"---\nsearch:\n  exclude: true\n---\n# {path}\n"
    return f"{head}\n````{Path(path).suffix[1:]}\n{(ROOT / path).read_text('utf-8')}````\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path, place in TOP_PAGES.items():
        files.append(File.generated(config, place, abs_src_path=str(ROOT / path)))
    targets = {
        target_in_repository(page.src_uri, link)
        for page in files.documentation_pages()
        for link in LINK.findall(page.content_string)
    }
    for path in sorted(targets):
        place = place_in_site(path)
        if place.startswith(LISTINGS) and (ROOT / path).is_file():
            unlisted = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, place, content=listing(path), inclusion=unlisted))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    name = page.file.src_uri
    if name.startswith(LISTINGS):
        return markdown
    return LINK.sub(lambda link: place_in_site(target_in_repository(name, link[0])), markdown)
