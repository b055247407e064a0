"""CRC-32, for accidents only. zlib-ng computes zlib's value about ten times as fast."""

try:
    from zlib_ng.zlib_ng import crc32  # type: ignore[import-not-found, unused-ignore]
except ImportError:
    from zlib import crc32  # type: ignore[assignment, unused-ignore]

__all__ = ["crc32"]
