#!/usr/bin/env bash
# Builds stand-ins for the official Python and Redis images, for engines that can pull nothing:
# Debian's python3 and redis-server, and the pinned wheels, downloaded on the host.
#
# Needs root and debootstrap. DEBIAN_MIRROR names a mirror, and PYTHON a Python that has pip.
# Downloads are kept in ~/.cache/pcut, under names that change with whatever decides their content.
set -euo pipefail
cd "$(dirname "$0")/../.."

PYTHON=${PYTHON:-python3}
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/pcut
SUITE=bookworm PYTHON_VERSION=3.11 GLIBC_MINOR=36
PACKAGES=python3,python3-venv,python3-packaging,redis-server

digest() { sha256sum | cut -c1-12; }

build_requirements() {
    "$PYTHON" -c 'import sys, tomllib
print(*tomllib.load(sys.stdin.buffer)["build-system"]["requires"], sep="\n")' <pyproject.toml
}

# is_current IMAGE KEY
is_current() {
    [[ $(docker image inspect -f '{{index .Config.Labels "pcut.stand-in"}}' "$1" 2>&1) == "$2" ]]
}

pack_debian() {
    echo "Installing Debian $SUITE with debootstrap."
    debootstrap --variant=minbase --include="$PACKAGES" "$SUITE" "$scratch/root" \
        ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"} >"$scratch/log" 2>&1 || { tail "$scratch/log"; exit 1; }
    tar -C "$scratch/root" --one-file-system -cf "$scratch/debian.tar" \
        --exclude='./var/cache/apt/*' --exclude='./var/lib/apt/lists/*' \
        --exclude=./usr/share/{doc,locale,man} .
    rm -f "$CACHE"/debian-*.tar
    mv "$scratch/debian.tar" "$debian"
}

# pip judges a pin's condition by the host's Python, even when it downloads for another.
pins_that_apply() {
    docker run --rm --interactive --network none pcut-stand-in-debian python3 -c 'import sys
from packaging.requirements import Requirement
for pin in map(Requirement, sys.stdin.read().splitlines()):
    if not pin.marker or pin.marker.evaluate():
        print(f"{pin.name}{pin.specifier}")' <requirements/run.txt
}

download_wheels() {
    echo "Downloading the pinned wheels."
    local download=("$PYTHON" -m pip download --quiet --disable-pip-version-check
        --dest "$scratch/wheels" --only-binary :all: --python-version "$PYTHON_VERSION")
    for tag in $(seq -f '_2_%g' "$GLIBC_MINOR" -1 17) 2014; do
        download+=(--platform "manylinux${tag}_$(uname -m)")
    done
    pins_that_apply >"$scratch/run.txt"
    build_requirements >"$scratch/build.txt"
    # liac-arff is plain Python, but comes only as source.
    "$PYTHON" -m pip wheel --quiet --disable-pip-version-check --no-deps \
        --wheel-dir "$scratch/built" --constraint "$scratch/run.txt" liac-arff
    "${download[@]}" --no-deps --find-links "$scratch/built" --requirement "$scratch/run.txt"
    "${download[@]}" --requirement "$scratch/build.txt"
    rm -rf "$CACHE"/wheels-*
    mv "$scratch/wheels" "$wheels"
}

# build_image NAME KEY CONTEXT, with the Dockerfile on standard input
build_image() {
    cat >"$scratch/Dockerfile"
    docker build --quiet --tag "$1" --label "pcut.stand-in=$2" --file "$scratch/Dockerfile" "$3" \
        >"$scratch/log" 2>&1 || { cat "$scratch/log"; exit 1; }
}

mkdir -p "$CACHE"
exec 9>"$CACHE/lock"
flock 9
scratch=$(mktemp -d "$CACHE/scratch.XXXXXX")
trap 'rm -rf --one-file-system "$scratch"' EXIT

debian_key=$(echo "$SUITE $PACKAGES $(uname -m)" | digest)
wheels_key=$({ echo "$debian_key"; build_requirements; cat requirements/run.txt; } | digest)
recipes_key=$(digest <tests/compose/stand_ins.sh)
debian=$CACHE/debian-$debian_key.tar
wheels=$CACHE/wheels-$wheels_key

if ! is_current pcut-stand-in-debian "$debian_key"; then
    [[ -f $debian ]] || pack_debian
    docker import --change "LABEL pcut.stand-in=$debian_key" \
        --change 'ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LANG=C.UTF-8' \
        "$debian" pcut-stand-in-debian >/dev/null
fi

if ! is_current pcut-stand-in-python "$wheels_key-$recipes_key"; then
    [[ -d $wheels ]] || download_wheels
    build_image pcut-stand-in-python "$wheels_key-$recipes_key" "$wheels" <<'END'
FROM pcut-stand-in-debian
COPY . /wheels
ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels
END
fi

if ! is_current pcut-stand-in-redis "$debian_key-$recipes_key"; then
    mkdir "$scratch/empty"
    build_image pcut-stand-in-redis "$debian_key-$recipes_key" "$scratch/empty" <<'END'
FROM pcut-stand-in-debian
RUN install -d -o redis -g redis /data
USER redis
WORKDIR /data
EXPOSE 6379
END
fi

echo "The stand-ins are pcut-stand-in-python and pcut-stand-in-redis."
