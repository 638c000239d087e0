"""A Sphinx extension that makes the manual's tables searchable by row, and readable on a phone."""

from docutils import nodes
from sphinx.domains import Domain

PROSE_LENGTH = 60  # in characters


class Rows(Domain):
    """A search for a name that begins a row, such as a setting's, leads to that row."""

    name = label = "row"

    def process_doc(self, env, docname, document):
        for row in document.findall(nodes.row):
            section = row.parent
            while not isinstance(section, nodes.section):
                section = section.parent
            for name in (code.astext() for code in row[0].findall(nodes.literal)):
                anchor = "-".join(filter(None, [*section["ids"][:1], nodes.make_id(name)]))
                if anchor not in document.ids:
                    row["ids"].append(anchor)
                    document.ids[anchor] = row
                    rank = 0 if docname == "settings" else 1  # Sphinx lists the lower first
                    entry = (name, name, section[0].astext(), docname, anchor, rank)
                    self.data.setdefault("rows", []).append(entry)

    def get_objects(self):
        return self.data["rows"]

    def resolve_any_xref(self, *_):
        return []


def mark_prose(app, document):
    """Tell site.css which tables hold sentences, and in which columns."""
    for table in document.findall(nodes.table):
        for column in zip(*table.findall(nodes.row), strict=True):
            if any(len(cell.astext()) > PROSE_LENGTH for cell in column):
                table["classes"] = ["prose"]
                for cell in column:
                    cell["classes"].append("long")


def setup(app):
    app.connect("doctree-read", mark_prose)
    app.add_domain(Rows)
