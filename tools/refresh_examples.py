"""Run the manual's examples, and write their present output and pictures into it.

A `text` block that directly follows a block of code holds what that code
prints. Each page runs in an empty folder, and the pictures that it shows are copied.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "docs"
BLOCK = re.compile(
    r"^```(python|sh|r)\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.M | re.S
)


def show_warning(text: object, kind: type[Warning], *_: object) -> None:
    print(textwrap.fill(f"{kind.__name__}: {text}", 84, break_on_hyphens=False))


def output_of(language: str, code: str, names: dict[str, object]) -> str:
    """What a block prints, with its warnings."""
    if language != "python":
        from functs_bridge.r.installation import rscript_command

        rscript, environment = rscript_command()
        path = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
        command = ["sh", "-ec", code] if language == "sh" else [*rscript, "-e", code]
        return subprocess.run(
            command,
            env={**environment, "PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT if language == "sh" else None,
            text=True,
            check=True,
        ).stdout
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), warnings.catch_warnings():
        warnings.showwarning = show_warning
        exec(code, names)
    return printed.getvalue()


def refresh(page: Path) -> None:
    names: dict[str, object] = {}

    def renewed(block: re.Match[str]) -> str:
        language, code, shown = block.groups()
        if language != "python" and shown is None and page.parent == FOLDER:
            return block[0]  # a topic's commands may install things, or take minutes
        lines = output_of(language, code, names).rstrip().splitlines()
        printed = "".join(f"{line.rstrip()}\n" for line in lines)
        return (
            block[0]
            if shown is None
            else block[0].replace(shown, f"\n```text\n{printed}```\n")
        )

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = BLOCK.sub(renewed, page.read_text(encoding="utf-8"))
        for picture in re.findall(r"\]\(([\w-]+\.png)\)", text):
            shutil.copyfile(picture, page.parent / picture)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]] or FOLDER.rglob("*.md")
    for page in pages:
        if any(shown for *_, shown in BLOCK.findall(page.read_text(encoding="utf-8"))):
            refresh(page)
