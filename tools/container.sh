# shellcheck shell=bash
# ./run container and ./run lock. docs/developing/container.md describes them.

IMAGE=localhost/functs-bridge
BOOTSTRAPPED=localhost/functs-bridge-base:trixie
# What is new in the image is its R, rpy2 and locked packages. These tests call R directly,
# or compare with it. The others run on an older and a newer stack than the image's.
TESTS_OF_R=(
    tests/r tests/engines tests/basis tests/test_datasets.py
    tests/cli/test_validate.py tests/persistence/test_to_r.py
)
DEPRECATIONS_AS_ERRORS=(
    -W error::DeprecationWarning -W error::PendingDeprecationWarning -W error::FutureWarning
)

choose_tool() {
    TOOL=${CONTAINER_TOOL-}
    if [[ -z $TOOL ]]; then
        # A docker client often stands without an engine, so it comes last.
        if has podman; then
            TOOL=podman
        elif apt_install container || has buildah; then
            TOOL=buildah
        else
            TOOL=docker
        fi
    elif [[ $TOOL == buildah ]]; then
        apt_install container || true
    fi
    has "$TOOL" || die "$TOOL was not found. Install docker, podman or buildah."
    if [[ $TOOL == buildah ]]; then
        choose_storage
        if [[ -z ${BASE_IMAGE-} ]]; then
            BASE_IMAGE=$BOOTSTRAPPED
            buildah_ inspect --type image "$BASE_IMAGE" &>/dev/null || bootstrap_base
        fi
    fi
}

# chroot isolation needs no runtime, so it also works inside another container.
buildah_() {
    as_root env BUILDAH_ISOLATION=chroot STORAGE_DRIVER="$STORAGE_DRIVER" \
        buildah "$@"
}

choose_storage() {
    [[ -z ${STORAGE_DRIVER-} ]] || return 0
    STORAGE_DRIVER=overlay
    buildah_ info &>/dev/null || STORAGE_DRIVER=vfs
}

bootstrap_base() {
    local mirror container
    # shellcheck disable=SC2016  # apt fills in the field
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    say "Making a Debian 13 base image with mmdebstrap"
    as_root mmdebstrap --quiet --variant=minbase trixie "$WORK/base" ${mirror:+"$mirror"} \
        </dev/null >&2
    container=$(buildah_ from scratch)
    buildah_ add --quiet "$container" "$WORK/base" / >/dev/null
    buildah_ commit --quiet --rm "$container" "$BOOTSTRAPPED" >/dev/null
}

# build STAGE TAG [OPTIONS]
build() {
    local options=(--target "$1" --tag "$2" "${@:3}") bundle=${SSL_CERT_FILE-}
    [[ -z ${BASE_IMAGE-} ]] || options+=(--build-arg "BASE_IMAGE=$BASE_IMAGE")
    [[ ! -f $bundle ]] || options+=(--secret "id=ca,src=$bundle")
    say "Building $2 with $TOOL. The first time takes several minutes."
    if [[ $TOOL == buildah ]]; then
        buildah_ bud --layers "${options[@]}" "$WORK/checkout"
    else
        "$TOOL" build "${options[@]}" "$WORK/checkout"
    fi >"$WORK/build.log" 2>&1 || {
        tail -n 40 "$WORK/build.log" >&2
        die "The build failed."
    }
}

# inside IMAGE [--volume SPEC | --env SPEC]... -- PROGRAM [WORDS], with no network.
inside() {
    local image=$1 options=() container status=0
    shift
    while [[ $1 != -- ]]; do
        options+=("$1")
        shift
    done
    shift
    if [[ $TOOL != buildah ]]; then
        "$TOOL" run --rm --network none ${options[@]+"${options[@]}"} --entrypoint "$1" \
            "$image" "${@:2}"
        return
    fi
    container=$(buildah_ from --pull-never "$image")
    # A new network has its loopback down, and dask's workers talk over that.
    as_root env BUILDAH_ISOLATION=chroot STORAGE_DRIVER="$STORAGE_DRIVER" \
        unshare --net sh -c 'ip link set lo up && exec "$@"' sh \
        buildah run "${options[@]}" "$container" -- "$@" </dev/null || status=$?
    buildah_ rm "$container" >/dev/null
    return "$status"
}

make_work_folder() {
    # mmdebstrap makes device files, which /tmp often does not allow.
    WORK=$(mktemp -d /var/tmp/functs-bridge.XXXXXX)
    trap 'rm -rf "$WORK" 2>/dev/null || as_root rm -rf "$WORK"' EXIT
    # The build and the tests use one copy, whatever happens to the checkout meanwhile.
    copy_checkout "$WORK/checkout"
    chmod -R a+rX "$WORK/checkout"
}

# Copies the working tree, without what is built or cached, to the new folder $1.
copy_checkout() {
    mkdir "$1"
    # Status 1 means that a folder changed as it was read, as when tests write a cache.
    { tar --create --exclude-from .dockerignore --exclude __pycache__ . || (($? == 1)); } |
        tar --extract --directory "$1"
}

test_second_stack() {
    local options=(--volume "$WORK/checkout:/checkout:ro")
    local outside=${FUNCTS_BRIDGE_OUTSIDE_DATA-}
    if [[ -n $outside ]]; then
        options+=(--volume "$outside:/outside:ro" --env FUNCTS_BRIDGE_OUTSIDE_DATA=/outside)
    fi
    build test "$IMAGE:test"
    say "Running the tests on Debian 13, with deprecation warnings as errors"
    inside "$IMAGE:test" "${options[@]}" -- \
        sh -c 'cp -R /checkout/. . && exec ./run test "$@"' sh "${DEPRECATIONS_AS_ERRORS[@]}" "$@"
}

check_image() {
    mkdir -m 777 "$WORK/image"
    cp functs_bridge/data/pm10.csv "$WORK/image"
    chmod a+r "$WORK/image/pm10.csv"
    say "Checking that the image has no root user and no compiler, and forecasts a file"
    # shellcheck disable=SC2016  # for the image's shell
    inside "$IMAGE" --volume "$WORK/image:/data" -- sh -ec '
        test "$(id -u)" != 0
        for name in cc gcc g++ gfortran; do if command -v $name; then exit 1; fi; done
        functs-bridge forecast pm10.csv --output forecast.csv
        test -s forecast.csv' || die "The image failed that check."
    say "Computing Table 7.1 in the image and on the host"
    inside "$IMAGE" --volume "$WORK/image:/data" -- \
        functs-bridge reproduce pm10 --output . >/dev/null
    "$VENV/bin/functs-bridge" reproduce pm10 --output "$WORK/host" >/dev/null
    "$PYTHON" tools/compare_tables.py "$WORK"/{image,host}/table_7_1.csv
}

run_container() {
    make_work_folder
    choose_tool
    if [[ $# == 0 || $1 == --all ]]; then
        set_up_python
        set_up_r || die "The image's Table 7.1 is compared with the host's, which needs R."
        build release "$IMAGE"
        check_image
        if (($#)); then shift; else set -- "${TESTS_OF_R[@]}"; fi
    fi
    test_second_stack "$@"
}

run_lock() {
    make_work_folder
    choose_tool
    build lock "$IMAGE:lock" --build-arg "LOCKED_AT=$(date +%s)"
    inside "$IMAGE:lock" -- cat /renv.lock >"$WORK/renv.lock"
    cp "$WORK/renv.lock" renv.lock
    say "Wrote renv.lock."
}
