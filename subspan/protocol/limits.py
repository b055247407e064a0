"""What a service will take from others. Each limit lies above anything that a real run needs."""

NAME_LENGTH = 1024
SLOT = 2**48
PACKETS = 4096
EXTRA_DIMENSIONS = 64  # how far above n a polluted buffer may grow
SKETCH_SYMBOLS = 256
NEIGHBOURS = 4096
WINDOW = 64
NOTICE_ITEMS = 48  # so that the longest notice fits in FRAME_OVERHEAD

FRAME_OVERHEAD = 1024  # a frame may be this much longer than one of the swarm's packets
BODY_BYTES = 2**20
LARGE_BODY_BYTES = 2**26  # routes that carry subspaces, check vectors or manifests
REPLY_BYTES = 2**29

CONNECTIONS = 8192
STREAMS_PER_SENDER = 4
REQUESTS_PER_SECOND = 1000  # for each caller; those who prove nothing count as one caller
REQUEST_BURST = 5000
STALL_SECONDS = 10.0  # to send the headers, or the rest of a body or frame once begun
CALL_SECONDS = 10.0
LINK_BACKLOG_BYTES = 2**18  # past this a link pushes back on its sender

SEGMENT_BYTES = 1448  # of a TCP segment's data, in an IP packet of 1,500
UNSENT_SECONDS = 0.004


def unsent_limit(bytes_a_second: float) -> int:
    """A packet is chosen for a link only while its socket has fewer bytes than this unsent.

    The rate is the congestion window over the round trip. More would only go stale in the socket.

    >>> unsent_limit(0), unsent_limit(10e6)
    (2896, 40000)
    """
    return max(2 * SEGMENT_BYTES, int(bytes_a_second * UNSENT_SECONDS))
