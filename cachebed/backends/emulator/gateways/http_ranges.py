"""Fetches a range of a content's bytes from a router's agent."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from dataplane.codec.ranges import ASK, FAILED, PIECE, RUN_OVER
from dataplane.core.catalogue import Catalogue

_READ = 1 << 16
_RETRY = 0.02


class FetchError(Exception):
    """Its text is the status with which the request ended."""


class Transfer:
    def __init__(self, reader: asyncio.StreamReader, chunks: range, skip: int, length: int) -> None:
        """Of the bytes of `chunks`, it passes on the `length` that follow the first `skip`."""
        self.chunks = chunks
        self.done = False
        self.sources = (0, 0, 0, 0)
        """Chunks so far from caches, origins and others' requests; and their hops in all."""
        self._reader = reader
        self._skip, self._left = skip, length
        self._stream = bytearray()

    async def read(self) -> bytes:
        """Wait for the next chunks, and return all that have come. Raises `FetchError`."""
        while (block := self._whole_pieces()) is None:
            try:
                more = await self._reader.read(_READ)
            except OSError:
                more = b""
            if not more:
                raise FetchError(self._stream[PIECE.size :].decode() if self._failed() else RUN_OVER)
            self._stream += more
        wanted = block[self._skip : self._skip + self._left]
        self._skip, self._left = 0, self._left - len(wanted)
        self.done = not self._left
        return wanted

    def _failed(self) -> bool:
        return len(self._stream) >= PIECE.size and PIECE.unpack_from(self._stream)[0] == FAILED

    def _whole_pieces(self) -> bytes | None:
        stream, pieces = self._stream, []
        while len(stream) >= PIECE.size:
            length, cache, origin, shared, hops = PIECE.unpack_from(stream)
            if length == FAILED or len(stream) < PIECE.size + length:
                break
            self.sources = cache, origin, shared, hops
            pieces.append(stream[PIECE.size : PIECE.size + length])
            del stream[: PIECE.size + length]
        return b"".join(pieces) if pieces else None


@asynccontextmanager
async def transfer(path: str, catalogue: Catalogue, content: int, wanted: range) -> AsyncIterator[Transfer]:
    """Make a request at the agent's socket, and cancel it on leaving. Before time 0, it waits for the socket."""
    while True:
        try:
            reader, writer = await asyncio.open_unix_connection(path)
            break
        except (FileNotFoundError, ConnectionRefusedError):
            await asyncio.sleep(_RETRY)
    first, skip = divmod(wanted.start, catalogue.chunk_size)
    stop = max(-(-wanted.stop // catalogue.chunk_size), first + 1)  # An empty content has one chunk too.
    try:
        writer.write(ASK.pack(content, first, stop))
        yield Transfer(reader, range(first, stop), skip, len(wanted))
    finally:
        writer.close()
