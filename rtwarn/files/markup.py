"""Small pieces of HTML. A plain string is always escaped; ``Html`` is markup already."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from rtwarn.files.text import printable


class Html(str):
    __slots__ = ()


def join(parts: Iterable[str]) -> Html:
    return Html("".join(p if isinstance(p, Html) else escape(printable(p)) for p in parts))


def tag(name: str, *content: str, **attributes: str) -> Html:
    """Write the attribute ``class`` as ``class_``."""
    written = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{written}>{join(content)}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", title, scope="col") for title in header)))
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    return tag("div", tag("table", head, tag("tbody", *body)), class_="table")


def figure(svg: str, title: str, caption: str) -> Html:
    """As an image, so that the ids inside one drawing cannot clash with another's."""
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    image = Html(f'<img alt="{escape(title)}" src="{source}">')
    return tag("figure", image, tag("figcaption", tag("b", f"{title}. "), caption))
