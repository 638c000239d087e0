"""What our HTML pages share. Each is one file, which loads nothing from anywhere."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

# The browser itself then refuses any request, whatever a library might try.
CONTENT_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


def web_page(title: str, parts: Iterable[str]) -> bytes:
    """A whole page. The title is plain text, and the parts of the body are HTML."""
    style = files(__package__).joinpath("web_page.css").read_text(encoding="utf-8")
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">{element("title", title)}<style>{style}</style>',
        f"</head><body>{element('h1', title)}",
        *parts,
        "</body></html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")


def element(tag: str, text: str) -> str:
    """An element that holds plain text, which can never be read as markup."""
    return f"<{tag}>{escape(text)}</{tag}>"


def bullets(lines: Iterable[str]) -> str:
    """A list of plain sentences."""
    return f"<ul>{''.join(element('li', line) for line in lines)}</ul>"
