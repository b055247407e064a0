#!/bin/sh
# Usage: tests/coding/asan.sh [PYTHON]
# Builds a copy of the C code and of the compiled peer
# under AddressSanitizer and UBSan, and runs its tests there. Needs gcc.
set -eu

python=$("${1:-python3}" -c 'import sys; print(sys.executable)')
root=$(cd "$(dirname "$0")/../.." && pwd)
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
trap 'exit 130' INT TERM

mkdir "$copy/tests"
for part in subspan peer registrar controller testbed setup.py; do cp -R "$root/$part" "$copy"; done
cp -R "$root/tests/__init__.py" "$root/tests/coding" "$root/tests/timed" "$root/tests/peer" \
    "$root/tests/support.py" "$copy/tests"
cd "$copy"
find . -name '*.so' -delete

sanitize="-fsanitize=address,undefined -fno-sanitize-recover=all"
CC=gcc CFLAGS="$sanitize -g1 -w" LDFLAGS="$sanitize" "$python" setup.py --quiet build_ext --inplace
# The build is optional and the tests skip without it, so its absence must fail here.
grep -q __asan_report subspan/coding/_kernel*.so
grep -q __asan_report testbed/engine/network/tcp/_native*.so
grep -q __asan_report subspan/_compiled/all_*.so

# Python's own allocator would hide small overruns, and it never frees everything.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH="$copy" \
    PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 "$python" -m pytest --quiet --capture=sys \
    -o markers=sampled tests/coding/test_kernel.py tests/coding/test_kernel_arguments.py \
    tests/timed/test_native.py tests/peer/test_coded.py tests/peer/test_core.py
