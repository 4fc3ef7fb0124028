# shellcheck shell=bash
# The set-up steps of ./run. Each is quick once done, and talks on standard error.

VENV=$ROOT/.venv
PYTHON=$VENV/bin/python
SYSTEM_PYTHON=/usr/bin/python3
CONDA_LINTERS=$VENV/linters
RUFF=$VENV/ruff/bin/ruff
GET_CONDA="Install micromamba or Miniforge, as mamba.readthedocs.io describes, and run this \
again. Neither needs root, and both bring R with them."

say() { printf '==> %s\n' "$*" >&2; }

die() {
    say "$@"
    exit 1
}

fail() {
    say "$@"
    return 1
}

has() { command -v "$1" >/dev/null; }

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Being allowed sudo at all shows only once it has asked for a password.
may_be_root() { ((EUID == 0)) || { has sudo && { sudo -n true || sudo -v; } 2>/dev/null; }; }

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
    if ! may_be_root; then
        say "Without root or sudo, apt cannot install the ${#missing[@]} missing packages."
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
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' &>/dev/null
}

# Makes .venv, with the package and the tools of the named lists.
set_up_python() {
    local route
    TOOL_LISTS=("$@")
    route=${FUNCTS_BRIDGE_SETUP:-$(route_of_venv)}
    case $route in
    apt | conda | pip)
        take_route "$route" ||
            die "To take another, set FUNCTS_BRIDGE_SETUP to apt, conda or pip."
        ;;
    "")
        if has_conda && take_route conda; then return; fi
        if has apt-get && take_route apt; then return; fi
        apt_install r compilers || true
        [[ -n $(r_version) ]] || say "There is no R, and apt cannot bring one. $GET_CONDA"
        take_route pip || die "No route is left. Each one's reason is above."
        ;;
    *) die "FUNCTS_BRIDGE_SETUP must be apt, conda or pip, not $route." ;;
    esac
}

# Fails, saying why. Bash ignores `set -e` in a function whose status is tested, so each
# step of a route passes its failure on with `|| return`.
take_route() {
    ROUTES_TRIED="${ROUTES_TRIED-} $1"
    "venv_with_$1" ${TOOL_LISTS[@]+"${TOOL_LISTS[@]}"} >&2 ||
        fail "The $1 route failed." || return
    if [[ $1 == conda ]]; then
        # The environment's R needs its own compilers, and no other R's packages.
        PATH=$VENV/bin:$PATH
        unset R_HOME R_LIBS R_LIBS_SITE R_LIBS_USER
    fi
}

# The route that made .venv. Nothing if there is none, or it is unfinished or broken.
route_of_venv() {
    [[ -f $VENV/made-from ]] && is_new_enough "$PYTHON" || return 0
    if is_conda; then
        echo conda
    elif [[ $(<"$VENV/made-from") == *" apt Python "* ]]; then
        echo apt
    else
        echo pip
    fi
}

# What .venv was made from. It is made again when this changes.
venv_key() { echo "$ROOT $(cksum <"$ROOT/pyproject.toml") $*"; }

venv_is() { [[ -x $PYTHON && -f $VENV/made-from && $(<"$VENV/made-from") == "$1" ]]; }

# make_venv KEY FUNCTION: unless .venv has that key, the function makes it anew.
# If it fails, the former .venv is put back.
make_venv() {
    local former=$VENV.former
    venv_is "$1" && return
    rm -rf "$former"
    [[ ! -e $VENV ]] || mv "$VENV" "$former" || return
    if "$2"; then
        echo "$1" >"$VENV/made-from"
        rm -rf "$former"
    else
        rm -rf "$VENV"
        [[ ! -e $former ]] || mv "$former" "$VENV"
        return 1
    fi
}

# A clone has the package's name. From the folder above it, Python would import the clone
# itself as an empty package, before it asks pip's editable install.
put_checkout_on_path() {
    local site
    site=$("$PYTHON" -c 'import sysconfig; print(sysconfig.get_path("purelib"))') || return
    echo "$ROOT" >"$site/functs_bridge_checkout.pth"
}

# With no network, for an environment that has the libraries and setuptools already.
install_checkout() {
    PIP_ROOT_USER_ACTION=ignore "$PYTHON" -m pip install --quiet --no-build-isolation \
        --no-index --no-deps --editable "$ROOT" && put_checkout_on_path
}

venv_with_apt() {
    local too_old="$SYSTEM_PYTHON, which apt's libraries are for, is older than 3.11."
    has apt-get || fail "apt-get was not found." || return
    # Without a system Python, apt is about to bring one.
    [[ ! -x $SYSTEM_PYTHON ]] || is_new_enough "$SYSTEM_PYTHON" || fail "$too_old" || return
    apt_install python "$@" || return
    is_new_enough "$SYSTEM_PYTHON" || fail "$too_old" || return
    [[ -z $(apt_missing r) ]] || may_be_root ||
        fail "Without root or sudo, apt cannot install R and its packages." || return
    make_venv "$(venv_key apt "$("$SYSTEM_PYTHON" --version)")" create_on_system_python
}

create_on_system_python() {
    say "Making .venv on top of $SYSTEM_PYTHON, with this checkout installed in it"
    "$SYSTEM_PYTHON" -m venv --system-site-packages "$VENV" && install_checkout
}

is_conda() { [[ -d $VENV/conda-meta ]]; }

# A shell's hook makes each of these a function, and names the program in a variable.
conda_tool() {
    local tool
    for tool in micromamba mamba conda "${MAMBA_EXE-}" "${CONDA_EXE-}"; do
        command -v "$tool" && return
    done
    return 1
}

has_conda() { conda_tool >/dev/null; }

# Installs into the environment in folder $1 the packages that standard input lists.
conda_install() {
    local tool log name action=install packages=()
    while read -r name; do packages+=("$name"); done
    [[ -d $1/conda-meta ]] || action=create
    tool=$(conda_tool) ||
        fail "None of micromamba, mamba and conda was found. $GET_CONDA" || return
    say "Installing with ${tool##*/}, which can take a few minutes: ${packages[*]}"
    log=$(mktemp)
    if ! "$tool" "$action" --yes --prefix "$1" --override-channels --channel conda-forge \
        "${packages[@]}" </dev/null >"$log" 2>&1; then
        tail -n 8 "$log" >&2
        say "${tool##*/} failed. Its whole output is in $log."
        return 1
    fi
    rm "$log"
}

venv_with_conda() {
    local list folder
    make_venv "$(venv_key conda "$(cksum <"$ROOT/environment.yml")")" create_with_conda ||
        return
    for list in "$@"; do
        # Linters change their verdicts, so Debian 12's versions get an environment apart.
        if [[ $list == lint ]]; then folder=$CONDA_LINTERS; else folder=$VENV; fi
        if ! cmp -s "$ROOT/tools/conda/$list.txt" "$VENV/has-$list"; then
            conda_install "$folder" <"$ROOT/tools/conda/$list.txt" || return
            cp "$ROOT/tools/conda/$list.txt" "$VENV/has-$list"
        fi
    done
}

# The three tools read environment.yml by different commands, but take a list of packages
# by the same one.
create_with_conda() {
    sed -n '/^dependencies:/,$s/^ *- //p' "$ROOT/environment.yml" | conda_install "$VENV" &&
        install_checkout && echo "$VENV/lib/R/library" >"$VENV/r-library"
}

venv_with_pip() {
    local version
    version=$(r_version)
    make_venv "$(venv_key pip)" create_with_pip || return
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
        pip_install_extra dev && touch "$VENV/has-tools"
    fi
}

create_with_pip() {
    local candidate
    for candidate in python3 python3.14 python3.13 python3.12 python3.11 ""; do
        is_new_enough "$candidate" && break
    done
    [[ -n $candidate ]] || fail "Python 3.11 or later is needed, and none was found." || return
    say "Making .venv with $candidate, and installing the Python libraries with pip"
    "$candidate" -m venv "$VENV" && pip_install_extra xlsx ets holidays &&
        "$PYTHON" -m pip install --quiet --no-deps --editable "$ROOT" && put_checkout_on_path
}

# rpy2 is left out, because pip cannot build it without R.
pip_install_extra() {
    "$PYTHON" - "$ROOT/pyproject.toml" "$@" >"$VENV/requirements.txt" <<'END' || return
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
        fail "pip could not install the Python libraries."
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
    if is_conda || install_r_packages; then return 0; fi
    # A .venv without R is not worth keeping where conda, which needs no CRAN, is untried.
    [[ -z ${FUNCTS_BRIDGE_SETUP-} && $ROUTES_TRIED != *conda* ]] && has_conda || return
    say "This .venv cannot get R's packages, so the conda route is tried."
    take_route conda
}

install_r_packages() {
    local key
    if [[ $(route_of_venv) == apt ]]; then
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

# The tests also call the package from R. apt and conda have reticulate in their lists.
set_up_reticulate() {
    [[ $(route_of_venv) == pip ]] || return 0
    "$PYTHON" -c 'from functs_bridge.r import packages
packages.install(["reticulate"], packages.locked_versions())'
}

# Debian 12 has no ruff, so on every route it gets a folder of its own.
set_up_ruff() {
    local version folder=${RUFF%/bin/ruff}
    version=$(sed -n 's/^required-version = "==\(.*\)"$/\1/p' "$ROOT/pyproject.toml")
    [[ $("$RUFF" --version 2>/dev/null) != "ruff $version" ]] || return 0
    rm -rf "$folder"
    if has_conda && conda_install "$folder" <<<"ruff==$version"; then return; fi
    say "Installing ruff $version with pip"
    PIP_ROOT_USER_ACTION=ignore "$PYTHON" -m pip install --quiet --upgrade \
        --target "$folder" "ruff==$version" >&2 ||
        die "ruff could not be installed, from conda-forge or with pip."
}

r_engine_works() { "$VENV/bin/functs-bridge" doctor >/dev/null 2>&1; }
