"""Builds HTML and SVG as a tree, so that users' text is escaped wherever it goes."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

Child = Element | str | None


def tag(name: str, *children: Child, **attributes: str | float) -> Element:
    """`class_` becomes `class`, and `aria_label` becomes `aria-label`."""
    element = Element(
        name,
        {
            key.rstrip("_").replace("_", "-"): value if isinstance(value, str) else short(value)
            for key, value in attributes.items()
        },
    )
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + child
        elif child:
            element.text = (element.text or "") + child
    return element


def short(number: float) -> str:
    """A coordinate, to a tenth of a pixel."""
    return f"{number:.1f}".removesuffix(".0")


def table(headings: Sequence[str], rows: Iterable[Sequence[Child]], *, marked: int = -1) -> Element:
    """The first cell names its row. The row with the index `marked` stands out."""
    head = tag("tr", *(tag("th", heading, scope="col") for heading in headings))
    body = [
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    ]
    if marked >= 0:
        body[marked].set("class", "marked")
    return scrolling(tag("table", tag("thead", head), tag("tbody", *body)))


def scrolling(wide: Element) -> Element:
    return tag("div", wide, class_="scrolling", tabindex="0")


def bar(value: float, longest: float, label: str, colour: str = "short") -> Element:
    percent = 100 * max(0.0, value) / longest if longest > 0 else 0.0
    filled = tag("i", class_=colour, style=f"width:{short(percent)}%")
    return tag("div", tag("b", label), tag("span", filled), class_="bar")


def legend(*items: tuple[str, str]) -> Element:
    """Each item is a class and what it stands for."""
    entries = (tag("li", tag("i", class_=colour), meaning) for colour, meaning in items)
    return tag("ul", *entries, class_="legend")
