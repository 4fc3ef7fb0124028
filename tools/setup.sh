# shellcheck shell=bash
# The set-up steps of ./run. Each is quick once done, and talks on standard error.

VENV=$ROOT/.venv
PYTHON=$VENV/bin/python
SYSTEM_PYTHON=/usr/bin/python3
CONDA_LINTERS=$VENV/linters
GET_CONDA="Install micromamba or Miniforge, as mamba.readthedocs.io describes, and run this \
again. Neither needs root, and both bring R with them."

say() { printf '==> %s\n' "$*" >&2; }

die() {
    say "$@"
    exit 1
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
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
}

# Makes .venv, with the package and the tools of the named lists.
set_up_python() {
    case ${FUNCTS_BRIDGE_SETUP-} in
    apt)
        python_from_apt "$@" || die "apt cannot supply Python 3.11, its libraries and R."
        venv_on_system_python
        ;;
    conda) venv_with_conda "$@" ;;
    pip) venv_with_pip "$@" ;;
    "") venv_by_best_route "$@" ;;
    *) die "FUNCTS_BRIDGE_SETUP must be apt, conda or pip, not $FUNCTS_BRIDGE_SETUP." ;;
    esac >&2
    if is_conda; then
        # The environment's R needs its own compilers, and no other R's packages.
        PATH=$VENV/bin:$PATH
        unset R_HOME R_LIBS R_LIBS_SITE R_LIBS_USER
    fi
}

venv_by_best_route() {
    if is_conda; then
        venv_with_conda "$@"
    elif python_from_apt "$@"; then
        venv_on_system_python
    elif conda_tool >/dev/null; then
        venv_with_conda "$@"
    else
        apt_install r compilers || true
        [[ -n $(r_version) ]] || say "There is no R, and apt cannot bring one. $GET_CONDA"
        venv_with_pip "$@"
    fi
}

# Installs Python and the named lists. Fails where apt cannot supply those, or R.
python_from_apt() {
    has apt-get || return 1
    # Without a system Python, apt is about to bring one.
    [[ ! -x $SYSTEM_PYTHON ]] || is_new_enough "$SYSTEM_PYTHON" || return 1
    apt_install python "$@" && is_new_enough "$SYSTEM_PYTHON" &&
        { [[ -z $(apt_missing r) ]] || may_be_root; }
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
    install_checkout
    echo "$key" >"$VENV/made-from"
}

# With no network, for an environment that has the libraries and setuptools already.
install_checkout() {
    PIP_ROOT_USER_ACTION=ignore "$PYTHON" -m pip install --quiet --no-build-isolation \
        --no-index --no-deps --editable "$ROOT"
    put_checkout_on_path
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

# Installs into the environment in folder $1 the packages that standard input lists.
conda_install() {
    local tool log name action=install packages=()
    while read -r name; do packages+=("$name"); done
    [[ -d $1/conda-meta ]] || action=create
    tool=$(conda_tool) || die "None of micromamba, mamba and conda was found. $GET_CONDA"
    say "Installing with ${tool##*/}, which can take a few minutes: ${packages[*]}"
    log=$(mktemp)
    if ! "$tool" "$action" --yes --prefix "$1" --override-channels --channel conda-forge \
        "${packages[@]}" </dev/null >"$log" 2>&1; then
        tail -n 8 "$log" >&2
        die "${tool##*/} failed. Its whole output is in $log."
    fi
    rm "$log"
}

# Makes .venv a conda environment. The three tools read environment.yml by different
# commands, but take a list of packages by the same one.
venv_with_conda() {
    local key list folder
    key=$(venv_key conda "$(cksum <"$ROOT/environment.yml")")
    if ! venv_is "$key"; then
        if conda_tool >/dev/null; then rm -rf "$VENV"; fi
        conda_install "$VENV" < <(sed -n '/^dependencies:/,$s/^ *- //p' "$ROOT/environment.yml")
        install_checkout
        echo "$VENV/lib/R/library" >"$VENV/r-library"
        echo "$key" >"$VENV/made-from"
    fi
    for list in "$@"; do
        # Linters change their verdicts, so Debian 12's versions get an environment apart.
        if [[ $list == lint ]]; then folder=$CONDA_LINTERS; else folder=$VENV; fi
        if ! cmp -s "$ROOT/tools/conda/$list.txt" "$VENV/has-$list"; then
            conda_install "$folder" <"$ROOT/tools/conda/$list.txt"
            cp "$ROOT/tools/conda/$list.txt" "$VENV/has-$list"
        fi
    done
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
    if is_conda; then return 0; fi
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
