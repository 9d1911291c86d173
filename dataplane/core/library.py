"""The bytes of the contents. Origins serve them, and consumers check what arrives against them."""

from hashlib import shake_128

from dataplane.coding import linear
from dataplane.core.catalogue import Catalogue
from dataplane.core.changes import FIRST_VERSION
from dataplane.core.files import FolderReader


class Library:
    """A payload is read from its file, or else follows from the seed, so that nothing needs storing or sharing."""

    def __init__(self, catalogue: Catalogue, seed: int, payload_bytes: int) -> None:
        """With `payload_bytes` 0, chunks have coefficients and no payload."""
        self._catalogue = catalogue
        self._seed = seed
        self._files = FolderReader(catalogue.folder) if catalogue.folder else None
        self.payload_bytes = payload_bytes

    def payload(self, content: int, segment: int, version: int = 0) -> bytes:
        """Return a plain chunk, padded to the full size. Versions differ in every chunk, so no mixture passes."""
        if not self.payload_bytes:
            return b""
        length = self._catalogue.chunk_bytes(content, segment)
        if self._files is not None:
            offset = segment * self._catalogue.chunk_size
            return self._files.read(content, offset, length).ljust(self.payload_bytes, b"\0")
        name = b"%d/%d/%d" % (self._seed, content, segment) + (b"/%d" % version if version > FIRST_VERSION else b"")
        return shake_128(name).digest(length).ljust(self.payload_bytes, b"\0")

    def generation(self, content: int, generation: int, version: int = 0) -> list[linear.Chunk]:
        """Return a generation's plain chunks."""
        segments = self._catalogue.segments(content, generation)
        return [
            linear.Chunk(linear.unit(offset, len(segments)), self.payload(content, segment, version))
            for offset, segment in enumerate(segments)
        ]

    def encode(self, content: int, generation: int, row: int, version: int = 0) -> linear.Chunk:
        """Return the coded chunk that `row` names."""
        plain = self.generation(content, generation, version)
        return linear.combine(linear.row(row, len(plain)), plain)
