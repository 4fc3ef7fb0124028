"""Run the manual's examples, and write their present output and pictures into it.

A `text` block that directly follows a block of code holds what that code prints. Each
page runs in a new folder, and the pictures that it shows are copied. A page's blocks
of R share one session, which runs them all at the place of the first. A block of TOML
is written to the file that its first line names.

Usage: refresh_examples.py [--print] [PAGE]...
With --print, the renewed pages go to standard output, and no file changes.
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
from collections.abc import Iterator
from pathlib import Path

from functs_bridge.r.installation import rscript_command

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(
    r"^```(python|sh|r|toml)\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.M | re.S
)
# The other commands install things or take minutes, and CI runs them apart.
QUICK = re.compile(
    r"^(?:\./run|functs-bridge) ((?:forecast|backtest|inspect|diagnose|validate) .*)",
    re.M,
)


def show_warning(text: object, kind: type[Warning], *_: object) -> None:
    print(textwrap.fill(f"{kind.__name__}: {text}", 84, break_on_hyphens=False))


def output_of(language: str, code: str, names: dict[str, object]) -> str:
    """What a block prints, with its warnings."""
    if language == "toml":
        Path(code.splitlines()[0].removeprefix("# ")).write_text(code, encoding="utf-8")
        return ""
    if language == "python":
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), warnings.catch_warnings():
            warnings.showwarning = show_warning
            exec(code, names)
        return printed.getvalue()
    rscript, environment = rscript_command()
    path = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    done = subprocess.run(
        ["sh", "-ec", code] if language == "sh" else [*rscript, "-"],
        input=None if language == "sh" else code,
        env={**environment, "PATH": path, "RETICULATE_PYTHON": sys.executable},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if language == "sh" else None,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"This example failed:\n{code}\n{done.stdout}")
    return done.stdout


def outputs_of_r(text: str) -> Iterator[str]:
    """What each of a page's blocks of R prints."""
    blocks = [code for language, code, _ in BLOCK.findall(text) if language == "r"]
    yield from output_of("r", 'cat("\\f")\n'.join(blocks), {}).split("\f")


def quick_commands(code: str) -> str:
    """The lines of a shell block that are safe to run."""
    found = QUICK.findall(code.replace("\\\n", ""))
    return "".join(f"functs-bridge {words}\n" for words in found)


def renewed(page: Path) -> str:
    """The page's text with its present output. Its files go to the working folder."""
    names: dict[str, object] = {}
    text = page.read_text(encoding="utf-8")
    from_r = outputs_of_r(text)

    def renew(block: re.Match[str]) -> str:
        language, code, shown = block.groups()
        if language == "sh" and shown is None and page.parent.name != "tutorials":
            code = quick_commands(code)
        output = next(from_r) if language == "r" else output_of(language, code, names)
        lines = output.rstrip().splitlines()
        printed = "".join(f"{line.rstrip()}\n" for line in lines)
        if shown is None:
            return block[0]
        return block[0].replace(shown, f"\n```text\n{printed}```\n")

    return BLOCK.sub(renew, text)


def main(words: list[str]) -> None:
    pages = [Path(word).resolve() for word in words if word != "--print"]
    for page in pages or [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            Path("functs_bridge").symlink_to(ROOT / "functs_bridge")  # for its data
            text = renewed(page)
            if "--print" in words:
                sys.stdout.write(text)
                continue
            for picture in re.findall(r"\]\(([\w-]+\.png)\)", text):
                shutil.copyfile(picture, page.parent / picture)
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
