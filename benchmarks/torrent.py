"""A libtorrent client, as a process, for `benchmarks.sharing_speed` alone.

seed FILE TORRENT           prints its port once it has checked the file, and stays
get TORRENT FOLDER PORT...  listens on the first port, dials the others, and leaves when done
"""

import sys
from pathlib import Path

import libtorrent as lt

HOST = "127.0.0.1"
OFF = ("dht", "lsd", "upnp", "natpmp", "outgoing_utp", "incoming_utp")


def join(torrent, folder, port):
    settings = {f"enable_{name}": False for name in OFF} | {
        "listen_interfaces": f"{HOST}:{port}",
        "allow_multiple_connections_per_ip": True,
        "alert_mask": lt.alert.category_t.status_notification,
    }
    session = lt.session(settings)
    parameters = lt.add_torrent_params()
    parameters.ti, parameters.save_path = lt.torrent_info(str(torrent)), str(folder)
    parameters.flags &= ~(lt.torrent_flags.paused | lt.torrent_flags.auto_managed)
    return session, session.add_torrent(parameters)


def wait_for(session, kind):
    while not any(isinstance(alert, kind) for alert in session.pop_alerts()):
        session.wait_for_alert(1000)


def seed(file, torrent):
    file, files = Path(file), lt.file_storage()
    files.add_file(file.name, file.stat().st_size)
    made = lt.create_torrent(files, 2**20, lt.create_torrent.v2_only)
    lt.set_piece_hashes(made, str(file.parent))
    Path(torrent).write_bytes(lt.bencode(made.generate()))
    session, _ = join(torrent, file.parent, 0)
    wait_for(session, lt.torrent_finished_alert)
    print(session.listen_port(), flush=True)
    sys.stdin.read()


def get(torrent, folder, port, *others):
    session, handle = join(torrent, folder, port)
    wait_for(session, lt.torrent_checked_alert)
    for other in others:
        handle.connect_peer((HOST, int(other)))
    wait_for(session, lt.torrent_finished_alert)


if __name__ == "__main__":
    {"seed": seed, "get": get}[sys.argv[1]](*sys.argv[2:])
