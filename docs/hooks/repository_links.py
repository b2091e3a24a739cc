"""MkDocs hook. A link to a file outside docs/ works on a git host; the site lacks the file, and shows its path."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

_LOG = get_plugin_logger("repository_links")
_LINK = re.compile(r"\[([^\]]+)\]\(\.\./([^)#]+)(?:#[^)]*)?\)")


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, **_: object) -> str:
    def as_text(link: re.Match[str]) -> str:
        text, path = link.groups()
        if not (Path(config.docs_dir).parent / path).exists():
            _LOG.warning(f"{page.file.src_uri} links to {path}, which is not in the repository")
        return f"`{path}`" if path.endswith(text.strip("`/")) else f"{text} (`{path}`)"

    return _LINK.sub(as_text, markdown)
