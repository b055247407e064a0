"""The rivals. Each starts its hosts, and returns a function that sets them off.

That function returns when the clock starts, by `time.monotonic`. A host's copy appears under the
name that it was given once it is whole. Subspan is used only through its public functions.
"""

import functools
import os
import secrets
import socket
import subprocess
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import testbed

from .network import address

_PORT = 7000
_LOOK_SECONDS = 0.002
_FOR_EVER = 3600


@functools.cache
def keys():
    """A token, its invitation, and the credential of node 0."""
    token = secrets.token_hex(24)

    def printed(*flags):
        command = sys.executable, "-P", "-m", "registrar", *flags
        environment = os.environ | {"SUBSPAN_TOKEN": token}
        return subprocess.check_output(command, env=environment, text=True).strip()

    return token, printed("--print-invitation"), printed("--print-credential", "0")


def _listen(host):
    return f"{address(host)}:{_PORT}"


def _set_off(hosts):
    for host in hosts:
        host.hear()

    def go():
        began = time.monotonic()
        for host in hosts:
            host.tell()
        return began

    return go


def standalone(run, start, original, copies):
    """The clock starts when the peers get their neighbours, as an emulated run's does.

    The registrar is on the hub, so they all get them at once. It waits for the last peer,
    which starts when the others are ready.
    """
    token, invitation, credential = keys()
    settings, hub = run.case.settings(run.side, original.parent), run.case.hosts

    def registrar(line):
        testbed.registrar(settings=settings, listen=_listen(hub), token=token)
        line.send(None)

    def peer(line, host, options):
        if host == hub - 1:
            line.recv()
        running = testbed.peer(
            _listen(hub), settings=settings, name=str(host), listen=_listen(host), **options
        )
        if host != hub - 1:
            line.send(None)
            line.recv()
        while not running.status()["joined"]:
            time.sleep(_LOOK_SECONDS)
        line.send(time.monotonic())
        line.recv()  # only if its counters are wanted
        line.send(running.status())
        running.wait()

    start(hub, registrar).hear()
    source = start(0, peer, 0, {"file": original, "credential": credential})
    *others, last = [
        start(host, peer, host, {"out": copy, "invitation": invitation})
        for host, copy in copies.items()
    ]
    look = _set_off([source, *others])

    def go():
        last.tell()
        look()
        return min(each.hear() for each in (source, *others, last))

    return go


def share(run, start, original, copies):
    """The clock starts when the fetchers, which know only the address, are told to begin."""

    def sharer(line):
        running = testbed.share(original, listen=_listen(0))
        line.send((running.address, running.invitation))
        running.wait()

    def fetcher(line, copy):
        line.send(None)
        line.recv()
        testbed.fetch(link, copy, stay=_FOR_EVER, invitation=invitation)

    link, invitation = start(0, sharer).hear()
    return _set_off([start(host, fetcher, copy) for host, copy in copies.items()])


def libtorrent(run, start, original, copies):
    """As `share`, with libtorrent's own settings and piece size, but over TCP alone.

    Its clients have a head start on `fetch`: each has its session and the torrent already, and
    their tracker is on the hub, at no distance.
    """
    import libtorrent as lt

    hub, files = run.case.hosts, lt.file_storage()
    files.add_file(original.name, run.case.size)
    torrent = lt.create_torrent(files)
    torrent.add_tracker(f"http://{_listen(hub)}/announce")
    announced = []

    class Tracker(BaseHTTPRequestHandler):
        def do_GET(self):
            me = socket.inet_aton(self.client_address[0]) + _PORT.to_bytes(2)
            others = b"".join(each for each in announced if each != me)
            if me not in announced:
                announced.append(me)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(lt.bencode({"interval": 1800, "peers": others}))

    def tracker(line):
        HTTPServer.request_queue_size = 64
        server = HTTPServer((address(hub), _PORT), Tracker, bind_and_activate=False)
        server.socket.bind(server.server_address)  # its own binding would look up a name
        server.server_activate()
        line.send(None)
        server.serve_forever()

    def wait_for(session, kind):
        while not any(isinstance(alert, kind) for alert in session.pop_alerts()):
            session.wait_for_alert(1000)

    def open_session(host):
        off = "dht", "lsd", "upnp", "natpmp", "outgoing_utp", "incoming_utp"
        alerts = lt.alert.category_t.status_notification | lt.alert.category_t.tracker_notification
        settings = {"listen_interfaces": _listen(host), "alert_mask": alerts}
        session = lt.session(settings | {f"enable_{name}": False for name in off})
        wait_for(session, lt.listen_succeeded_alert)
        return session

    def add(session, metadata, folder):
        parameters = lt.add_torrent_params()
        parameters.ti, parameters.save_path = lt.torrent_info(lt.bdecode(metadata)), str(folder)
        # The queue of torrents would start it only at its next tick.
        parameters.flags &= ~(lt.torrent_flags.paused | lt.torrent_flags.auto_managed)
        session.add_torrent(parameters)

    def seeder(line):
        lt.set_piece_hashes(torrent, str(original.parent))
        add(session := open_session(0), metadata := lt.bencode(torrent.generate()), original.parent)
        wait_for(session, lt.tracker_reply_alert)
        line.send(metadata)
        time.sleep(_FOR_EVER)

    def leecher(line, host, copy):
        session, folder = open_session(host), copy.with_suffix(".torrent")
        line.send(None)
        line.recv()
        add(session, metadata, folder)
        wait_for(session, lt.torrent_finished_alert)
        copy.symlink_to(folder / original.name)
        time.sleep(_FOR_EVER)

    start(hub, tracker).hear()
    metadata = start(0, seeder).hear()
    return _set_off([start(host, leecher, host, copy) for host, copy in copies.items()])


def side_named(name):
    return {"share": share, "libtorrent": libtorrent}.get(name, standalone)
