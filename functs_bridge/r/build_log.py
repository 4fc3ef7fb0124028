"""Why an R package did not build, from what `R CMD INSTALL` printed."""

import re

# Compilers write "error:", R "Error in" or "Error:", and configure scripts either.
_ERROR = re.compile(r"\b(error:|Error:|Error in )|undefined reference")
_NO_TOOL = re.compile(
    r"(?<![\w.+])(make|cc|gcc|[cg]\+\+|clang(?:\+\+)?|gfortran|flang)'?:? "
    r"(?:(?:command )?not found|No such file)",
    re.IGNORECASE,
)
_NO_FILE = re.compile(
    r"fatal error: '?([\w./+-]+?\.h\w*)'?(?:: No such file| file not found)"
    r"|(?:cannot find|library not found for) (-l[\w.+-]+)"
)
_QUOTED_LINES = 8
_LONGEST_LINE = 300


def explain(log: str) -> str:
    """The lines of `log` that show its first error, and the cure if that is known."""
    lines = [line for line in log.splitlines() if line.strip()]
    # What follows the first error is mostly its consequences.
    last = max(len(lines) - _QUOTED_LINES, 0)
    first = next((i for i, line in enumerate(lines) if _is_error(line)), last)
    quoted = lines[first : first + _QUOTED_LINES]
    shown = [f"    {line[:_LONGEST_LINE]}" for line in quoted]
    return "\n".join(["R said:", *shown, _cure("\n".join(quoted))])


def _is_error(line: str) -> bool:
    return any(pattern.search(line) for pattern in (_ERROR, _NO_TOOL, _NO_FILE))


def _cure(error: str) -> str:
    if tool := _NO_TOOL.search(error):
        return (
            f"{tool[1]} is missing. Install R's build tools: r-base-dev on Debian and "
            "Ubuntu, R-devel on Fedora, Xcode's tools and gfortran on macOS, or Rtools "
            "on Windows."
        )
    if file := _NO_FILE.search(error):
        return f"Install the system's development package for {file[1] or file[2]}."
    return (
        "Install that package another way, with install.packages() or from your "
        "system's packages, and run `functs-bridge install-r` again."
    )
