"""Every route between the services. The controller's verdicts and the testbed add their own."""

from subspan.history import History, View, ViewQuery
from subspan.protocol import messages as m
from subspan.protocol.access import Access
from subspan.protocol.evidence import Account, Challenge, EvidenceQuery, Report
from subspan.protocol.limits import LARGE_BODY_BYTES
from subspan.protocol.service import Endpoint

PACKETS_PATH = "/v1/packets"
LONG_SECONDS = 600.0  # for a call whose handler calls a whole swarm in turn

# A peer
PING = Endpoint("/v1/ping", m.Empty, m.Empty)
ASSIGN = Endpoint("/v1/neighbours", m.Assignment, m.Empty, body_limit=LARGE_BODY_BYTES)
SUPPLY = Endpoint("/v1/supply", m.Empty, m.Supply)
HISTORY = Endpoint("/v1/history", m.Empty, History)
VIEW = Endpoint("/v1/view", ViewQuery, View)
EVIDENCE = Endpoint("/v1/evidence", EvidenceQuery, Report)
CHALLENGE = Endpoint("/v1/challenge", Challenge, Account, body_limit=LARGE_BODY_BYTES)
SOURCE = Endpoint("/v1/source", m.SourceQuery, m.Vectors)
CHECKS = Endpoint("/v1/checks", m.Vectors, m.Purged, body_limit=LARGE_BODY_BYTES)
IMPAIR = Endpoint("/v1/faults", m.Impairments, m.Empty)
MISBEHAVE = Endpoint("/v1/attack", m.Misbehave, m.Empty)

# The registrar
ENROL = Endpoint("/v1/enrol", m.Enrol, m.Credential, Access.INVITED)
JOIN = Endpoint("/v1/join", m.Join, m.Welcome, Access.MEMBER, LARGE_BODY_BYTES)
REWIRE = Endpoint("/v1/rewire", m.Rewire, m.Empty, Access.MEMBER, LARGE_BODY_BYTES)
DIRECTORY = Endpoint("/v1/directory", m.Empty, m.Directory)
PUBLISHED = Endpoint("/v1/published", m.Published, m.Empty, body_limit=LARGE_BODY_BYTES)
SANCTION = Endpoint("/v1/sanctions", m.Sanctions, m.Empty, seconds=LONG_SECONDS)

# The controller
ALARM = Endpoint("/v1/alarm", m.Alarm, m.Empty, Access.MEMBER)
CHECK_REQUEST = Endpoint("/v1/check-vectors", m.CheckRequest, m.Vectors, Access.MEMBER, seconds=60)

# Both of those
TICK = Endpoint("/v1/tick", m.Tick, m.Ticked, seconds=LONG_SECONDS)
LOG = Endpoint("/v1/log", m.LogQuery, m.Log)
