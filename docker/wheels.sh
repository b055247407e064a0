#!/usr/bin/env bash
# Fills docker/wheels with the image's dependencies, so that its build needs no package index.
# The argument is a Python with pip.
set -euo pipefail
cd "$(dirname "$0")/.."

version=$(docker run --rm --network none subspan-base:local \
    python3 -c 'import sys; print(*sys.version_info[:2], sep=".")')
"$1" -m pip --disable-pip-version-check --quiet download --dest docker/wheels \
    --only-binary :all: --python-version "$version" --constraint constraints.txt \
    --requirement <("$1" docker/requirements.py build run)
