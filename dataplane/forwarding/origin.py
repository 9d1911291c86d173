"""The contents whose origin is this router."""

from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.core.library import Library
from dataplane.core.packets import ORIGIN, Data, Interest


class Origin:
    def __init__(self, router: str, catalogue: Catalogue, library: Library, counts: RouterCounts) -> None:
        self.homes = frozenset(home for home, names in enumerate(catalogue.origin_sets) if router in names)
        self.library = library
        self._home_of = catalogue.homes
        self._catalogue = catalogue
        self._sized = bool(catalogue.sizes)
        self._chunk_size = catalogue.chunk_size
        self._counts = counts

    def has(self, content: int) -> bool:
        return self._home_of[content] in self.homes

    def serve(self, interest: Interest, now: float) -> Data:
        """Answer an Interest for a plain chunk."""
        name = interest.name
        data = Data(name, self.library.payload(name[0], name[3]), interest.nonce, ORIGIN, interest.fill)
        self.sends(data, now)
        return data

    def sends(self, data: Data, now: float) -> None:
        """Count a Data, plain or coded, that is made from this origin's own chunks, and note when it leaves."""
        data.left_origin = now
        self._counts.originated += 1
        self._counts.originated_bytes += self._catalogue.payload_bytes(data) if self._sized else self._chunk_size
