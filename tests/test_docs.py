"""The examples of the README and of docs/, run page by page in an empty folder."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import functs_bridge as fb
from functs_bridge.r.installation import rscript_command

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# The other commands install things or take minutes, and CI runs them apart.
QUICK = ("forecast", "backtest", "inspect", "diagnose", "validate")


def as_python(command):
    return f"import subprocess\nsubprocess.run({command!r}, check=True)"


def examples(page):
    """The page's Python, its R and its quick commands, in order, as one script."""
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)
    data = str(Path(fb.__file__).with_name("data"))
    script = []
    for language, code in blocks:
        if language == "python":
            script.append(code)
        if language == "r":
            command = [*rscript_command()[0], "-e", code.replace("\n", ";")]
            script.append(as_python(command))
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else []:
            program, *words = shlex.split(line, comments=True)
            if program in ("./run", "functs-bridge") and words[0] in QUICK:
                words = [word.replace("functs_bridge/data", data) for word in words]
                script.append(
                    as_python([sys.executable, "-m", "functs_bridge", *words])
                )
    return "\n".join(script)


@pytest.mark.parametrize(
    "page", list(filter(examples, PAGES)), ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", examples(page)],
        cwd=tmp_path,
        env=rscript_command()[1],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([\w/.-]*(?<!png))(?:#([\w-]+))?\)", page.read_text()
    ):
        text = (page.parent / (target or page.name)).read_text().lower()
        headings = [
            re.sub(r"[^\w -]", "", x) for x in re.findall(r"^#+ (.*)", text, re.M)
        ]
        assert not anchor or anchor in [x.replace(" ", "-") for x in headings], anchor


def test_the_reference_holds_every_public_name():
    reference = (ROOT / "docs" / "api.rst").read_text()
    names = re.findall(r"^\.\. auto\w+:: (?:functs_bridge\.)?(\w+)$", reference, re.M)
    assert sorted(names) == sorted(fb.__all__)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    pages = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [page for page in pages if page not in readme] == ["docs/index.md"]
