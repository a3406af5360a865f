"""MkDocs hooks that add what lies outside docs/: the README, examples, docstrings and help."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

from regstar_torch._cli.flags import parser_of_commands

ROOT = Path(__file__).parents[1]
SHOWN = [*ROOT.glob("examples/*.py"), ROOT / "LICENSE", ROOT / "CITATION.bib"]


def on_files(files: Files, config: Any) -> Files:
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    changes = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "CHANGELOG.md", content=changes))
    for path in SHOWN:
        language = "python" if path.suffix == ".py" else "text"
        page = f"# {path.name}\n\n```{language}\n{path.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, f"files/{path.name}.md", content=page))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    markdown = markdown.replace("](../README.md", "](index.md")
    for path in SHOWN:
        link = re.escape(path.relative_to(ROOT).as_posix())
        markdown = re.sub(rf"\]\((\.\./)?{link}\)", f"](files/{path.name}.md)", markdown)
    if page.file.src_uri == "api.md":
        return re.sub(r"(?:^\|.*\n)+", with_docstrings, markdown, flags=re.MULTILINE)
    if page.file.src_uri == "command-line.md":
        return markdown + help_of_commands()
    return markdown


def with_docstrings(table: re.Match[str]) -> str:
    """Link each name in a table of the API to its docstring, which follows the table."""
    name = re.compile(r"`(\w+)`")
    docstrings = (f"\n::: regstar_torch.{found}\n" for found in name.findall(table[0]))
    return name.sub(r"[`\1`](#regstar_torch.\1)", table[0]) + "".join(docstrings)


def help_of_commands() -> str:
    commands = parser_of_commands().commands
    return "".join(
        f"\n## {name}\n\n```text\n{parser.format_help()}```\n" for name, parser in commands.items()
    )
