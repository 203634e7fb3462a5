"""One self-contained HTML file."""

import base64
import html
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import yaml

from burrsim.report.formats import as_html, render
from burrsim.report.table import Entry, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BULLETS = 10
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 78rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h3 { font-size: 1rem; margin: 1.2rem 0 0 }
ul { margin: .3rem 0 }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
nav a { margin-right: 1rem; display: inline-block }
figure, .table { margin: 1.5rem 0 }
figcaption, .plain .caption { font-weight: 600 }
figcaption, .caption { margin: 0 0 .4rem }
img { max-width: 100%; height: auto }
table { font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem }
sup, sub { line-height: 0 }
.plain tbody tr:nth-child(even) { background: #f4f6f8 }
.paper, .paper table { font: 16px/1.35 "Times New Roman", Times, serif }
.note { margin: .3rem 0 }
.caption, .note, li { max-width: 58rem }
.warning { background: #fff3d6; border-left: 4px solid #e69f00; padding: .5rem 1rem }
pre { background: #f4f6f8; padding: .8rem; overflow-x: auto; font-size: 13px }
summary { cursor: pointer }
"""


def page(title: str, opening: Iterable[str], sections: Mapping[str, Sequence[str]]) -> str:
    """`opening` and each section are pieces of HTML. An empty section is left out."""
    headings = [
        (f"s{i}", html.escape(name), body)
        for i, (name, body) in enumerate(sections.items())
        if body
    ]
    links = " ".join(f'<a href="#{anchor}">{name}</a>' for anchor, name, _ in headings)
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{html.escape(title)}</h1>",
            *opening,
            f"<nav>{links}</nav>",
            *(f'<h2 id="{a}">{name}</h2>\n' + "\n".join(body) for a, name, body in headings),
            "</body></html>\n",
        ]
    )


def paragraph(text: str, is_warning: bool = False) -> str:
    opening = '<p class="warning">' if is_warning else "<p>"
    return f"{opening}{as_html(text)}</p>"


def bullets(heading: str, sentences: Iterable[str]) -> list[str]:
    """Nothing if there are none. Past the first few, they are folded away."""
    items = [f"<li>{as_html(sentence)}</li>" for sentence in sentences]
    first, rest = items[:_BULLETS], items[_BULLETS:]
    more = [folded(f"{len(rest):,} more", ["<ul>", *rest, "</ul>"])] if rest else []
    return [f"<h3>{html.escape(heading)}</h3>", "<ul>", *first, "</ul>", *more] if items else []


def tables(some: Sequence[Table]) -> list[str]:
    return [render([table], "html") for table in some]


def design(name: str, settings: Mapping[str, Any], is_open: bool = True) -> str:
    text = yaml.safe_dump(
        dict(settings), sort_keys=False, default_flow_style=None, allow_unicode=True, width=110
    )
    return folded(f"The study {name}, resolved", [f"<pre>{html.escape(text)}</pre>"], is_open)


def folded(label: str, pieces: Sequence[str], is_open: bool = False) -> str:
    opening = f"<details{' open' * is_open}><summary>{html.escape(label)}</summary>"
    return "\n".join([opening, *pieces, "</details>"])


def picture(caption: str, figure: "Figure") -> str:
    content = io.BytesIO()
    with warnings.catch_warnings():  # the tables show a label that the plot's font cannot
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format="png", dpi=90)
    source = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    text = html.escape(caption)
    return f'<figure><figcaption>{text}</figcaption><img alt="{text}" src="{source}"></figure>'


def versions(used: Sequence[Mapping[str, str]]) -> list[str]:
    rows = [([name], [Entry(remark=each[name]) for each in used]) for name in used[0]]
    return tables([Table("Versions used", ["package"], [["version"]] * len(used), rows)])
