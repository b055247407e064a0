"""Works out who sent what on each port, from coding vectors alone (the paper's section IV).

Nothing in here sees a sender's name or address. An answer is right or says that it is unsure.

`reading` makes a `Log` from files, and `methods` picks what it allows: `tree`, `gen` or `views`
in lock step, and `arrivals` where packets take an unknown time.
"""

from controller.inference.answers import DOUBTS, Answer, Inference
from controller.inference.dialogue import ask_views
from controller.inference.graphml import write_graphml
from controller.inference.log import Log
from controller.inference.methods import METHODS, infer
from controller.inference.reading import Stated, read_log
from controller.inference.trace import NodeTrace, Trace
from controller.inference.trace_file import read_trace, write_trace

__all__ = [
    "DOUBTS",
    "METHODS",
    "Answer",
    "Inference",
    "Log",
    "NodeTrace",
    "Stated",
    "Trace",
    "ask_views",
    "infer",
    "read_log",
    "read_trace",
    "write_graphml",
    "write_trace",
]
