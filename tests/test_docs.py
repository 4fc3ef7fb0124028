"""The README and docs/: their examples, what those print, and their links."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import functs_bridge as fb

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NUMBER = re.compile(r"((?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?(?![\w.]\d))")
EXAMPLE = re.compile(r"^```\w+\n((?:(?!```).*\n)*)```\n\n```text\n([^\0]*?)^```", re.M)
# Training magnifies rounding, so `Auto` differs a little between versions of XGBoost.
# The days that the holidays package lists differ between its versions too.
LOOSE = re.compile(r"Auto\(|--predictor auto|holidays=")


def agree(shown, printed, share=0.0):
    """Whether the words are the same, and the numbers but for rounding or a `share`."""
    first, second = (NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    if first[::2] != second[::2]:
        return False
    for pair in zip(first[1::2], second[1::2]):
        old, new = (float(number.replace(",", "")) for number in pair)
        digits, _, exponent = pair[0].partition("e")
        decimals = len(digits.partition(".")[2])
        is_exact = not decimals and not share
        last_digit = 0 if is_exact else 10.0 ** (int(exponent or 0) - decimals)
        if abs(new - old) > max(1.01 * last_digit, share * abs(old), 1e-8):
            return False
    return True


def section_of(page, anchor):
    """The text from the heading with this anchor to the next heading, or None."""
    for section in re.split(r"^#+ ", page.read_text(), flags=re.M):
        heading = section.partition("\n")[0].lower()
        if re.sub(r"[^\w -]", "", heading).replace(" ", "-") == anchor:
            return section
    return None


@pytest.mark.parametrize(
    "printed, same",
    [
        ("MSE   1.24 of 48, 2e-13", True),
        ("MSE 1.25 of 48, 3e-14", False),
        ("MSE -1.23 of 48, 3e-14", False),
        ("MSE 1.23 of 49, 3e-14", False),
        ("MAE 1.23 of 48, 3e-14", False),
        ("MSE 1.23 of 48, 3e-05", False),
        ("MSE 1.23 of 48", False),
    ],
)
def test_only_rounding_passes_for_the_same_result(printed, same):
    assert agree("MSE 1.23 of 48, 3e-14", printed) == same


@pytest.mark.long
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```" in page.read_text()],
    ids=lambda page: page.name,
)
def test_the_examples_run_and_print_what_the_page_shows(page):
    tool = ROOT / "tools" / "refresh_examples.py"
    done = subprocess.run(
        [sys.executable, tool, "--print", page], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    results = EXAMPLE.findall(page.read_text()), EXAMPLE.findall(done.stdout)
    share = 0.0
    for (code, shown), (_, printed) in zip(*results, strict=True):
        share = 0.03 if LOOSE.search(code) else share  # later examples may use its fit
        assert agree(shown, printed, share), f"{code}\n{shown}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([\w/.-]*(?<!png))(?:#([\w-]+))?\)", page.read_text()
    ):
        linked = page.parent / (target or page.name)
        assert section_of(linked, anchor) if anchor else linked.exists(), linked


def test_the_reference_holds_every_public_name():
    reference = (ROOT / "docs" / "api.rst").read_text()
    names = re.findall(r"^\.\. auto\w+:: (?:functs_bridge\.)?(\w+)$", reference, re.M)
    assert sorted(names) == sorted(fb.__all__)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    pages = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [page for page in pages if page not in readme] == ["docs/index.md"]


def test_the_manual_for_users_has_at_most_17000_words():
    pages = [page for page in PAGES if page.parent.name != "developing"]
    texts = [page.read_text() for page in [*pages, ROOT / "docs" / "api.rst"]]
    assert sum(len(text.split()) for text in texts) <= 17_000


def test_each_figure_of_the_readme_is_in_the_section_that_it_links_to():
    figures = section_of(PAGES[0], "figures")
    rows = re.findall(r"^\| \[.*\]\((.*)#(.*)\) \|(.*)", figures, re.M)
    assert len(rows) == figures.count("\n| ") - 1  # all but the header
    for target, anchor, claim in rows:
        stated = NUMBER.findall(section_of(ROOT / target, anchor))
        assert set(NUMBER.findall(claim)) <= set(stated), claim


def test_the_pages_that_the_code_names_exist():
    folders = ["functs_bridge", "benchmarks", "tools"]
    files = [x for name in folders for x in (ROOT / name).rglob("*.py")]
    files += [ROOT / "run", ROOT / "Dockerfile", *ROOT.glob("tools/*.sh")]
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    names = set(re.findall(r"docs/[\w/-]+\.md", text))
    assert names and [name for name in names if not (ROOT / name).exists()] == []


def test_the_citation_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text()
