"""Build the manual as a searchable site in build/site, and fail on any warning.

The pages are plain Markdown, so Sphinx reads a staged copy of them with two additions. The lists in
docs/index.md become the navigation, and each linked file outside docs/ becomes a page.
"""

import os
import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

ROOT = Path(__file__).resolve().parents[1]
DOCS, STAGE, SITE = ROOT / "docs", ROOT / "build/pages", ROOT / "build/site"
LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)(#[^)\s]*)?\)")
LANGUAGES = {".py": "python", ".toml": "toml", ".csv": "text", ".txt": "text", ".cff": "yaml"}
CONFIGURATION = """
from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

lexers["csv"] = TextLexer()
project = html_title = "smallcell-env"
extensions = ["myst_parser", "site_tables"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # they would turn the -- of a flag into a dash
html_theme = "furo"
html_static_path, html_css_files = ["../../tools/site.css"], ["site.css"]
html_show_copyright = html_copy_source = html_use_index = False
"""


def stage(source: Path) -> Path:
    """Put a file or folder of the repository on the stage, with all that it links to."""
    place = source.relative_to(DOCS if source.is_relative_to(DOCS) else ROOT)
    is_picture = source.suffix in (".png", ".gif", ".svg", ".jpg")
    is_kept = is_picture or source.suffix == ".md"
    staged = STAGE / (place if is_kept else f"files/{place}.md")
    if staged.exists() or not source.exists():  # Sphinx reports a link that leads nowhere
        return staged
    staged.parent.mkdir(parents=True, exist_ok=True)
    if is_picture:
        return Path(shutil.copy(source, staged))
    staged.touch()  # pages link to each other in circles
    text = source.read_text(encoding="utf-8") if is_kept else listing(source)

    def restage(link: re.Match[str]) -> str:
        target = stage((source.parent / link[1]).resolve())
        return f"]({Path(os.path.relpath(target, staged.parent)).as_posix()}{link[2] or ''})"

    if is_kept or source.is_dir():
        text = LINK.sub(restage, text)
    staged.write_text(text, encoding="utf-8")
    return staged


def listing(source: Path) -> str:
    """A page that shows a file's text, or links to a folder's files."""
    head = f"---\norphan: true\nnosearch: true\n---\n# `{source.relative_to(ROOT).as_posix()}`\n\n"
    if source.is_dir():
        files = sorted(file for file in source.rglob("*") if file.suffix in LANGUAGES)
        names = (file.relative_to(source).as_posix() for file in files)
        return head + "".join(f"- [`{name}`]({source.name}/{name})\n" for name in names)
    language = LANGUAGES.get(source.suffix, "text")
    return f"{head}`````{language}\n{source.read_text(encoding='utf-8')}\n`````\n"


def navigation(index: str) -> str:
    """A group of the sidebar for each section of the index, with the pages that it lists."""
    groups = ""
    for section in index.split("\n## ")[1:]:
        caption = section.splitlines()[0]
        entries = re.findall(r"^- \[(.+?)\]\(([^)#]+)\.md\)", section, re.MULTILINE)
        lines = "".join(f"{title} <{page}>\n" for title, page in entries)
        groups += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{lines}```\n"
    return groups


def main() -> int:
    for folder in (STAGE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for page in DOCS.glob("*.md"):
        stage(page)
    index = (STAGE / "index.md").read_text(encoding="utf-8")
    (STAGE / "index.md").write_text(index + navigation(index), encoding="utf-8")
    (STAGE / "conf.py").write_text(CONFIGURATION, encoding="utf-8")
    strict = ["--fail-on-warning", "--nitpicky", "--quiet"]
    status = build_main([*strict, "--doctree-dir", str(STAGE / ".doctrees"), str(STAGE), str(SITE)])
    if status == 0:
        print(f"The site is at {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
