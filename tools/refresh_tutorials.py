"""Run the tutorials, and write their present output and pictures into docs/tutorials.

A `text` block that directly follows a `python` or `sh` block holds what that block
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
import warnings
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "tutorials"
BLOCK = re.compile(
    r"^```(python|sh|r)\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.M | re.S
)


def output_of(language: str, code: str, names: dict[str, object]) -> str:
    """What a block prints, with its warnings."""
    if language != "python":
        from functs_bridge.r.session import rscript_command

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
        warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
        exec(code, names)
    return printed.getvalue()


def refresh(page: Path) -> None:
    names: dict[str, object] = {}

    def renewed(block: re.Match[str]) -> str:
        language, code, shown = block.groups()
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
            shutil.copyfile(picture, FOLDER / picture)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.name for path in FOLDER.glob("*.md")):
        refresh(FOLDER / name)
