"""Finite fields, subspaces, and the random linear coding of files. Vectors are rows."""

from subspan.coding.arithmetic import Symbols
from subspan.coding.coders import Decoder, Encoder, Recoder
from subspan.coding.field import Field, get_field
from subspan.coding.manifest import Manifest, describe
from subspan.coding.native import kernel_name
from subspan.coding.stores import DiskStore, MemoryStore, SourceFile, Store
from subspan.coding.subspace import Subspace, distance, set_distance

__all__ = [
    "Decoder",
    "DiskStore",
    "Encoder",
    "Field",
    "Manifest",
    "MemoryStore",
    "Recoder",
    "SourceFile",
    "Store",
    "Subspace",
    "Symbols",
    "describe",
    "distance",
    "get_field",
    "kernel_name",
    "set_distance",
]
