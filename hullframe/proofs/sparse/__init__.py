"""Certificates for the sparse route: building, checking and storing them."""

from hullframe.proofs.sparse.checker import verify
from hullframe.proofs.sparse.store import digest, read, save

__all__ = ["digest", "read", "save", "verify"]
