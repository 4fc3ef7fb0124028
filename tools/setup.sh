# shellcheck shell=bash
# The set-up steps of ./run. Each is quick once done, and talks on standard error.

VENV=$ROOT/.venv
PYTHON=$VENV/bin/python
SYSTEM_PYTHON=/usr/bin/python3

say() { printf '==> %s\n' "$*" >&2; }

die() {
    say "$@"
    exit 1
}

has() { command -v "$1" >/dev/null; }

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# The Debian packages in the named lists of tools/apt that are not installed.
apt_missing() {
    local list wanted=() name
    for list in "$@"; do
        while read -r name; do wanted+=("$name"); done <"$ROOT/tools/apt/$list.txt"
    done
    printf '%s\n' "${wanted[@]}" | grep -vxFf <(
        dpkg-query --show --showformat '${db:Status-Status} ${Package}\n' \
            "${wanted[@]}" 2>/dev/null | sed -n 's/^installed //p'
    ) || true
}

# Installs the named lists. Fails, saying why, where apt cannot supply them.
apt_install() {
    has apt-get || return 1
    local missing log
    mapfile -t missing < <(apt_missing "$@")
    ((${#missing[@]})) || return 0
    if ((EUID != 0)) && ! has sudo; then
        say "Without root or sudo, apt cannot install: ${missing[*]}"
        return 1
    fi
    say "Installing with apt, which can take a few minutes: ${missing[*]}"
    log=$(mktemp)
    # One unreachable source fails the update, though the others may have everything.
    as_root apt-get update >"$log" 2>&1 || true
    if ! as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes \
        --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}" \
        </dev/null >>"$log" 2>&1; then
        tail -n 8 "$log" >&2
        say "apt failed. Its whole output is in $log."
        return 1
    fi
    rm "$log"
}

is_new_enough() {
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
}

# Makes .venv, with the package and the tools of the named lists.
set_up_python() {
    # Without a system Python, apt is about to bring one.
    if has apt-get && { [[ ! -x $SYSTEM_PYTHON ]] || is_new_enough "$SYSTEM_PYTHON"; } &&
        apt_install python "$@" && is_new_enough "$SYSTEM_PYTHON"; then
        venv_on_system_python >&2
    else
        apt_install r compilers || true
        venv_with_pip "$@" >&2
    fi
}

# What .venv was made from. It is made again when this changes.
venv_key() { echo "$ROOT $(cksum <"$ROOT/pyproject.toml") $*"; }

venv_is() { [[ -x $PYTHON && -f $VENV/made-from && $(<"$VENV/made-from") == "$1" ]]; }

# A clone has the package's name. From the folder above it, Python would import the clone
# itself as an empty package, before it asks pip's editable install.
put_checkout_on_path() {
    local site
    site=$("$PYTHON" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    echo "$ROOT" >"$site/functs_bridge_checkout.pth"
}

venv_on_system_python() {
    local key
    key=$(venv_key apt "$("$SYSTEM_PYTHON" --version)")
    venv_is "$key" && return
    say "Making .venv on top of $SYSTEM_PYTHON, with this checkout installed in it"
    "$SYSTEM_PYTHON" -m venv --clear --system-site-packages "$VENV"
    "$PYTHON" -m pip install --quiet --no-build-isolation --no-index --no-deps \
        --editable "$ROOT"
    put_checkout_on_path
    echo "$key" >"$VENV/made-from"
}

venv_with_pip() {
    local key candidate version
    version=$(r_version)
    key=$(venv_key pip)
    if ! venv_is "$key"; then
        for candidate in python3 python3.14 python3.13 python3.12 python3.11 ""; do
            is_new_enough "$candidate" && break
        done
        [[ -n $candidate ]] || die "Python 3.11 or later is needed, and none was found."
        say "Making .venv with $candidate, and installing the Python libraries with pip"
        "$candidate" -m venv --clear "$VENV"
        pip_install_extra xlsx ets holidays
        "$PYTHON" -m pip install --quiet --no-deps --editable "$ROOT"
        put_checkout_on_path
        echo "$key" >"$VENV/made-from"
    fi
    if [[ -n $version && ! -f $VENV/has-rpy2-for-$version ]]; then
        say "Installing rpy2 for R $version with pip"
        if pip_install_rpy2 "$version"; then
            touch "$VENV/has-rpy2-for-$version"
        else
            say "pip could not install rpy2, which the R engine needs."
        fi
    fi
    if (($#)) && [[ ! -f $VENV/has-tools ]]; then
        say "Installing the tools for tests, lint and docs with pip"
        pip_install_extra dev
        touch "$VENV/has-tools"
    fi
}

# rpy2 is left out, because pip cannot build it without R.
pip_install_extra() {
    "$PYTHON" - "$ROOT/pyproject.toml" "$@" >"$VENV/requirements.txt" <<'END'
import sys, tomllib

with open(sys.argv[1], "rb") as file:
    project = tomllib.load(file)["project"]
lines = [*project["dependencies"], f"functs-bridge[{','.join(sys.argv[2:])}]"]
while lines:
    line = lines.pop()
    if line.startswith("functs-bridge["):
        for extra in line.removeprefix("functs-bridge[").removesuffix("]").split(","):
            lines += project["optional-dependencies"][extra.strip()]
    elif not line.startswith("rpy2"):
        print(line)
END
    "$PYTHON" -m pip install --quiet --requirement "$VENV/requirements.txt" ||
        die "pip could not install the Python libraries."
}

pip_install_rpy2() {
    case $1 in
    # From 3.6.7 on, rpy2 installs on these but cannot load them.
    4.[0-4].*) "$PYTHON" -m pip install --quiet 'rpy2>=3.5.9' 'rpy2<3.6.7' 'rpy2-rinterface<3.6.6' ;;
    *) "$PYTHON" -m pip install --quiet 'rpy2>=3.5.9' ;;
    esac
}

r_version() {
    "${R_HOME:+$R_HOME/bin/}Rscript" --version 2>&1 |
        sed -n 's/.*version \([0-9][0-9.]*\).*/\1/p' || true
}

# Brings R, rpy2, fda and vars. Fails, saying why, where that cannot be done.
set_up_r() {
    local key
    if [[ $(<"$VENV/made-from") == *" apt "* ]]; then
        apt_install r || true
    fi
    key="$(r_version) $(cksum <"$ROOT/renv.lock") ${R_LIBS-} ${FUNCTS_BRIDGE_R_LIBRARY-}"
    if [[ -f $VENV/r-ready && $(<"$VENV/r-ready") == "$key" &&
        -d $(<"$VENV/r-library") ]]; then
        return 0
    fi
    rm -f "$VENV/r-ready"
    apt_install compilers || true
    "$VENV/bin/functs-bridge" install-r >"$VENV/r-library" && echo "$key" >"$VENV/r-ready"
}

r_engine_works() { "$VENV/bin/functs-bridge" doctor >/dev/null 2>&1; }
