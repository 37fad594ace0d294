"""Reading XML safely: no entities, and limits on depth and size."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from service_kit.errors import InputError

MAX_XML_DEPTH = 32
MAX_XML_ELEMENTS = 500_000


def parse_xml(text: str, source: str | Path) -> Element:
    """The root element. Tags and attributes lose their namespaces."""
    parser = DefusedXMLParser(target=_BoundedBuilder(str(source)), forbid_entities=True)
    # The text is decoded already, and a declaration after a blank line would be an error.
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    try:
        parser.feed(text)
        return parser.close()
    except DefusedXmlException:
        raise InputError(f"{source}: declares an XML entity, which is refused") from None
    except ParseError as error:
        line, column = error.position
        cause = f"is not valid XML: {ErrorString(error.code)}"
        raise InputError(f"{source}: line {line}, column {column + 1}: {cause}") from None


class _BoundedBuilder:
    def __init__(self, source: str) -> None:
        self.source, self.tree = source, TreeBuilder()
        self.depth = self.elements = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.elements += 1
        if self.depth > MAX_XML_DEPTH:
            cause = f"is nested deeper than the limit of {MAX_XML_DEPTH} levels"
            raise InputError(f"{self.source}: {cause}")
        if self.elements > MAX_XML_ELEMENTS:
            cause = f"has more XML elements than the limit of {MAX_XML_ELEMENTS}"
            raise InputError(f"{self.source}: {cause}")
        self.tree.start(_local(tag), {_local(k): v.strip() for k, v in attributes.items()})

    def end(self, tag: str) -> None:
        self.depth -= 1
        self.tree.end(_local(tag))

    def data(self, text: str) -> None:
        self.tree.data(text)

    def close(self) -> Element:
        return self.tree.close()


def _local(name: str) -> str:
    return name.rpartition("}")[2]
