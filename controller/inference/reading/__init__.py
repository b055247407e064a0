"""Logs as people have them: JSON Lines or CSV, in one file, several or a folder.

`files` finds them, `contents` reads the packets of each, `nodes` says who logged what, and `reader`
joins it all. A log that lacks packets gives wrong links, so nothing is left out without a word.
"""

from controller.inference.reading.header import Stated
from controller.inference.reading.reader import read_log

__all__ = ["Stated", "read_log"]
