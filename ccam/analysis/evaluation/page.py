"""A web page that needs no other file. All text is escaped unless it is `Html`."""

import base64
import html
import io
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { margin-bottom: 0.2rem; }
h2 { margin-top: 3rem; border-bottom: 2px solid #0072b2; }
h3 { margin: 2.2rem 0 0.6rem; }
h4 { margin: 1.6rem 0 0.3rem; }
a { color: #0072b2; }
nav a { margin-right: 1rem; white-space: nowrap; }
figure { margin: 1rem 0; break-inside: avoid; }
img { max-width: 100%; }
figcaption, small { color: #555; font-size: 0.875rem; }
section { overflow-x: auto; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums;
        margin: 0.6rem 0; }
th, td { padding: 0.25rem 0.6rem; text-align: left; vertical-align: top; unicode-bidi: isolate; }
th { border-bottom: 1px solid #1c1c1c; vertical-align: bottom; }
tbody tr:nth-child(even) { background: #f3f5f7; }
.numbers th + th, .numbers td + td { text-align: right; }
.numbers td { white-space: nowrap; }
summary { cursor: pointer; color: #0072b2; margin: 0.5rem 0; }
aside { background: #fff4dc; border-left: 4px solid #e69f00; padding: 0.5rem 1rem; margin: 1rem 0; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup that is ready for the page."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    inner = "".join(part if isinstance(part, Html) else html.escape(part) for part in content)
    pairs = "".join(f' {key.rstrip("_")}="{html.escape(v)}"' for key, v in attributes.items())
    end = "" if name in ("img", "meta") else f"</{name}>"
    return Html(f"<{name}{pairs}>{inner}{end}" + "\n" * (name not in ("td", "th", "b", "small")))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> Html:
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("section", tag("table", head, body, class_=kind))


def bullets(items: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", item) for item in dict.fromkeys(items)))


def folded(summary: str, *content: str) -> Html:
    return tag("details", tag("summary", summary), *content)


def picture(figure: Figure | None, caption: str) -> Html:
    if figure is None:
        return Html()
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    width = str(round(96 * figure.get_figwidth()))
    figure.clear()
    shown = tag("img", src=source, alt=caption.split(". ")[0], width=width)
    return tag("figure", shown, tag("figcaption", caption))


def document(title: str, *content: str) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("title", title),
        tag("style", Html(_STYLE)),
    )
    return "<!DOCTYPE html>\n" + tag("html", head, tag("body", *content), lang="en")
