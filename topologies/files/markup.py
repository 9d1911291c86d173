"""XML, read without entities or deep nesting, into elements that know their line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from cachebed_base.errors import InputError
from topologies.files.text import MAX_ELEMENTS, MAX_NESTING, quoted


@dataclass(slots=True)
class Element:
    """An element. Its tag has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    @property
    def where(self) -> str:
        return f"line {self.line}"

    def get(self, attribute: str, default: str = "") -> str:
        return self.attributes.get(attribute, default).strip()

    def named(self, tag: str) -> list["Element"]:
        """Return the children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def below(self, tag: str) -> Iterator["Element"]:
        """Yield the elements with this tag, at any depth."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.below(tag)

    def text_of(self, tag: str) -> str:
        """Return the text of the first element below with this tag; "" if there is none."""
        return next((element.text for element in self.below(tag)), "")


def root_tag(start: str) -> str | None:
    """Return the first tag of text that begins like XML."""
    if not start.lstrip().startswith("<"):
        return None
    found = re.search(r"<(?:\w+:)?(\w+)", re.sub(r"<!--.*?(-->|\Z)", "", start, flags=re.DOTALL))
    return found[1] if found else None


def parse(text: str) -> Element:
    """Return a document's root."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    document = Element("", {}, 0)
    open_elements: list[tuple[Element, list[str]]] = [(document, [])]
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        if len(open_elements) > MAX_NESTING:
            raise InputError(f"{element.where}: elements nest more than {MAX_NESTING} deep, the limit.")
        if count > MAX_ELEMENTS:
            raise InputError(f"it has more than {MAX_ELEMENTS:,} XML elements, the limit.")
        open_elements[-1][0].children.append(element)
        open_elements.append((element, []))

    def end(_: str) -> None:
        element, pieces = open_elements.pop()
        element.text = "".join(pieces).strip()

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber}: it declares an XML entity or default for {quoted(name)}. "
            "Those are refused, as they can expand without bound."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda piece: open_elements[-1][1].append(piece)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        # The text is decoded already, and its declaration may follow blank lines.
        parser.Parse(re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno}: the XML is damaged or cut short: {cause}.") from None
    return document.children[0]
