#!/usr/bin/env bash
# Makes the Dockerfile's two base images without an image registry: `subspan-base:local` is Debian
# with Python, and `subspan-base:builder` has a C compiler too. Needs root and debootstrap.
set -euo pipefail

if docker image inspect subspan-base:local subspan-base:builder >/dev/null 2>&1; then
    exit 0
fi

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
    "Release: $suite" 'Component: main' 'Identifier: Packages' | sed -n 1p)
if [[ -z $mirror ]]; then
    echo "apt knows no mirror for $suite" >&2
    exit 1
fi

root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

# What is left out would make the image larger, or tell of this machine and its mirror.
import_as() {
    tar -C "$root" -c --exclude='./var/cache/apt/*' --exclude='./var/lib/apt/lists/*' \
        --exclude='./var/log/*' --exclude=./usr/share/{doc,man,info,locale} \
        --exclude=./etc/{apt/sources.list,resolv.conf,hostname} . |
        docker import --change 'ENV PATH=/usr/local/bin:/usr/bin:/bin' - "$1"
}

echo "Bootstrapping Debian $suite"
debootstrap --variant=minbase --include=python3,python3-venv "$suite" "$root" "$mirror" >/dev/null
import_as subspan-base:local
chroot "$root" apt-get update -qq
DEBIAN_FRONTEND=noninteractive chroot "$root" \
    apt-get install -y -qq --no-install-recommends gcc libc6-dev python3-dev >/dev/null 2>&1
import_as subspan-base:builder
