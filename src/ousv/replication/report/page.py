"""Self-contained HTML pages, which load nothing from anywhere."""

import base64
import html
import re
from pathlib import Path

from markdown_it import MarkdownIt

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 68rem;
       margin: 1.5rem auto; padding: 0 1.5rem; }
table { border-collapse: collapse; margin: 1rem 0; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.7rem; border-bottom: 1px solid #ddd; vertical-align: top; }
th { border-bottom: 1.5px solid #333; }
td[style*="right"] { white-space: nowrap; }
img { max-width: 100%; max-height: 36rem; }
pre { padding: 0.6rem 0.8rem; overflow-x: auto; font-size: 13px; }
.input_area pre { background: #f4f4f4; }
.prompt, .anchor-link { display: none; }
"""


def page(title: str, body: str, extra_style: str = "") -> str:
    return (
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{html.escape(title)}</title>\n'
        f"<style>{STYLE}{extra_style}</style>\n<body>\n{body}</body>\n</html>\n"
    )


def markdown_page(title: str, markdown: str, images: Path = Path()) -> str:
    """Pictures are embedded from the folder `images`. Links to other files become their text."""

    def embedded(match: re.Match[str]) -> str:
        return (
            f'<img src="data:image/png;base64,{base64.b64encode((images / match[1]).read_bytes()).decode()}"'
        )

    body = MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown)
    body = re.sub(r'<a href="[^"]*">(.*?)</a>', r"\1", body)
    return page(title, re.sub(r'<img src="([^"]*)"', embedded, body))
