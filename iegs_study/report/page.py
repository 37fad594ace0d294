"""The page, which loads nothing from anywhere."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from iegs_study.report.picture import Picture
from iegs_study.report.table import Table
from service_kit.files import write_text


def write_page(
    path: Path, title: str, paragraphs: Sequence[str], sections: Sequence[Table | Picture]
) -> None:
    """All text is escaped."""
    templates = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("page.html")
    write_text(path, page.render(title=title, paragraphs=paragraphs, sections=sections))
