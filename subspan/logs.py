"""Structured logs: one JSON object a line, on standard error.

A record's `extra={"fields": {...}}` become keys of its line, so nobody need parse a message.
"""

import json
import logging
import warnings

import msgspec


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": round(record.created, 3),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        line |= msgspec.to_builtins(getattr(record, "fields", {}), enc_hook=str)
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def log_to_stderr(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    warnings.showwarning = lambda message, *_, **__: logging.warning("%s", message)
