"""Display in notebooks. Every function here takes plain text, and escapes it."""

from __future__ import annotations

from base64 import b64encode
from html import escape


def table(columns: list[tuple[str, bool]], rows: list[list[str | None]], caption: str) -> str:
    """A table of columns, each a name and whether it holds numbers. None is NULL."""

    def row(tag: str, cells: list[str | None]) -> str:
        html = ""
        for text, (_, numeric) in zip(cells, columns, strict=True):
            style = f"text-align:{'right' if numeric else 'left'};white-space:pre-wrap"
            content = '<i style="opacity:0.5">NULL</i>' if text is None else escape(text)
            html += f'<{tag} style="{style}">{content}</{tag}>'
        return f"<tr>{html}</tr>"

    head = row("th", [name for name, _ in columns])
    body = "".join(row("td", cells) for cells in rows)
    return _literal(
        f"<table><thead>{head}</thead><tbody>{body}</tbody></table><p>{escape(caption)}</p>"
    )


def text(content: str) -> str:
    return _literal(f"<pre>{escape(content)}</pre>")


def picture(svg: str, description: str) -> str:
    """As an image, a drawing cannot share styles or ids with the notebook."""
    source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'


def page(html: str) -> str:
    """A whole page in a frame of its own."""
    style = "width:100%;height:640px;border:0"
    return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{escape(html)}"></iframe>'


def _literal(html: str) -> str:
    """Notebooks would otherwise typeset whatever stands between two dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
