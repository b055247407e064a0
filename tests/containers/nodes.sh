#!/usr/bin/env bash
# Docker engines for a Swarm on one machine:  nodes.sh FOLDER COUNT
#
# Engine N listens on FOLDER/N.sock and has the address 10.213.0.N. Each line of standard input,
# such as "2 down" or "2 up", cuts or mends a node's cable, and is echoed once that is done.
#
# It all lives in new PID, mount and network namespaces, with no route out and with its data in
# memory. When standard input closes, as it does however the caller ends, the first process exits
# and the kernel frees the rest. Only the cgroups and the folder are left to remove.
set -euo pipefail
folder=$1 count=$2 part=${3:-outside}
group=$(basename "$folder")

outside() {
    trap true HUP INT TERM
    unshare --pid --fork --kill-child --mount-proc --net bash "$0" "$folder" "$count" switch || true
    for _ in {1..100}; do
        find /sys/fs/cgroup -depth -type d \( -name "$group" -o -path "*/$group/*" \) -delete && break
        sleep 0.1
    done 2>/dev/null
    rm -rf --one-file-system "$folder"
}

switch() {
    mount -t tmpfs none /run
    mkdir "$folder/data"
    mount -t tmpfs none "$folder/data"
    ip link add switch up type bridge
    ip address add 10.213.0.254/24 dev switch
    echo "nameserver 10.213.0.254" >"$folder/resolv.conf"  # which refuses at once
    for ((node = 1; node <= count; node++)); do
        ip netns add "node$node"
        ip link add "cable$node" up master switch type veth peer name eth0 netns "node$node"
        ip -n "node$node" address add "10.213.0.$node/24" dev eth0
        ip -n "node$node" link set eth0 up
        ip -n "node$node" link set lo up
        # `ip netns exec` would mount /sys anew, without the cgroups.
        nsenter --net="/run/netns/node$node" unshare --mount --uts \
            bash "$0" "$folder" "$node" engine </dev/null &>"$folder/$node.log" &
    done
    echo ready
    while read -r node state; do
        ip link set "cable$node" "$state"
        echo "$node $state"
    done
}

engine() {
    local node=$count
    echo "node$node" >/proc/sys/kernel/hostname
    mount -t tmpfs none /run  # so that it finds no other engine's containerd
    [[ ! -d /etc/docker ]] || mount -t tmpfs none /etc/docker
    [[ ! -e /etc/resolv.conf ]] || mount --bind "$folder/resolv.conf" /etc/resolv.conf
    mount --make-rshared /
    exec env -i PATH="$PATH" dockerd --host "unix://$folder/$node.sock" \
        --data-root "$folder/data/$node" --storage-driver overlay2 \
        --exec-opt native.cgroupdriver=cgroupfs --cgroup-parent "/$group/$node"
}

"$part"
