"""For MkDocs. The pages link to the README and to studies/ as they lie in a clone, so the site is given both."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
EXAMPLES = (".csv", ".geojson", ".py", ".toml")


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for path in sorted((ROOT / "studies").rglob("*")):
        if path.suffix in EXAMPLES:
            files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A link to a folder or to the source becomes its path in a clone, as the site has no page for it."""
    markdown = markdown.replace("](../README.md", "](index.md")
    markdown = re.sub(r"\]\(\.\./(studies/[^)]+\.\w+)\)", r"](\1)", markdown)
    return re.sub(r"\[([^]]+)\]\(\.\./((?:studies|pavopt)[^)]*)\)", r"\1 (`\2`)", markdown)
