"""The parts of the docs that commands write."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from smallcell_baselines.runs.files import MAKER, write_output, write_whole


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def around_section(page: Path, name: str) -> tuple[str, str]:
    """The page up to and including `<!-- name -->`, and from `<!-- /name -->` on."""
    before, opening, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    _, closing, after = rest.partition(f"<!-- /{name} -->")
    if not closing:
        raise ValueError(f"{page} has no section between <!-- {name} --> and <!-- /{name} -->")
    return before + opening, closing + after


def rewrite_section(page: Path, name: str, text: str) -> None:
    before, after = around_section(page, name)
    write_whole(page, f"{before}\n\n{text.strip()}\n\n{after}".encode())


def write_markdown(path: Path, text: str) -> None:
    write_output(path, f"{text}\n\n<!-- Written by {MAKER} -->\n".encode(), f"by {MAKER} -->")
