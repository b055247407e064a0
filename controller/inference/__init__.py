"""Works out who sent what on each port, from coding vectors alone (the paper's section IV).

Nothing in here sees a sender's name or address. An answer is right or says that it is unsure.
"""

from controller.inference.answers import Answer, Inference
from controller.inference.dialogue import ask_views
from controller.inference.graphml import write_graphml
from controller.inference.methods import METHODS, infer
from controller.inference.trace import NodeTrace, Trace
from controller.inference.trace_file import read_trace, write_trace

__all__ = [
    "METHODS",
    "Answer",
    "Inference",
    "NodeTrace",
    "Trace",
    "ask_views",
    "infer",
    "read_trace",
    "write_graphml",
    "write_trace",
]
