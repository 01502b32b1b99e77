"""Puts fresh tables into the manual's page."""

import re
from pathlib import Path


def update(path: Path, tables: dict[str, str]) -> list[str]:
    """Replaces the table under each `<!-- table: NAME -->`, and returns the names that it found."""
    text, found = path.read_text(), []
    for name, table in tables.items():
        marker = f"<!-- table: {name} -->\n"
        if old := re.search(re.escape(marker) + r"(\|.*\n)*", text):
            text = f"{text[: old.start()]}{marker}{table}\n{text[old.end() :]}"
            found.append(name)
    path.write_text(text)
    return found
