"""Logs as people have them: JSON Lines or CSV, in one file, several or a folder."""

from controller.inference.reading.files import log_files
from controller.inference.reading.header import Stated
from controller.inference.reading.reader import read_log

__all__ = ["Stated", "log_files", "read_log"]
