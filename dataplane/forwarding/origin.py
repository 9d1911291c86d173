"""The contents whose origin is this router."""

from dataplane.control.notices import Leases
from dataplane.core.catalogue import Catalogue
from dataplane.core.counts import RouterCounts
from dataplane.core.library import Library
from dataplane.core.packets import ORIGIN, Data, Edition, Interest, Name


class Origin:
    def __init__(
        self, router: str, catalogue: Catalogue, library: Library, counts: RouterCounts, leases: Leases | None
    ) -> None:
        """It keeps `leases` if the controller invalidates copies."""
        self.homes = frozenset(home for home, names in enumerate(catalogue.origin_sets) if router in names)
        self.library = library
        self._home_of = catalogue.homes
        self._catalogue = catalogue
        self._sized = bool(catalogue.sizes)
        self._chunk_size = catalogue.chunk_size
        self._counts = counts
        self._changes, self._leases = catalogue.changes, leases

    def has(self, content: int) -> bool:
        return self._home_of[content] in self.homes

    def serve(self, interest: Interest, now: float) -> Data:
        """Answer an Interest for a plain chunk."""
        name = interest.name
        if self._changes is None:
            data = Data(name, self.library.payload(name[0], name[3]), interest.nonce, ORIGIN, interest.fill)
        else:
            data = self.chunk(name, ORIGIN, now)
            data.nonce, data.fill = interest.nonce, interest.fill
        self.sends(data, now)
        return data

    def chunk(self, name: Name, source: int, now: float) -> Data:
        """Return a plain chunk, of the version that its name asks for, or else of the present one."""
        edition = self._edition(name[0], name[2], now)
        payload = self.library.payload(name[0], name[3], 0 if edition is None else edition.version)
        return Data(name, payload, 0, source, edition=edition)

    def row(self, name: Name, now: float) -> Data:
        """Return a coded chunk for a cache."""
        content, _, generation, row = name
        edition = self._edition(content, 0, now)
        coefficients, payload = self.library.encode(content, generation, row, 0 if edition is None else edition.version)
        data = Data(name, payload, 0, ORIGIN, True, coefficients, edition=edition)
        self.sends(data, now)
        return data

    def _edition(self, content: int, wanted: int, now: float) -> Edition | None:
        if self._changes is None:
            return None
        edition = self._changes.edition(content, wanted, now)
        if self._leases is not None:
            self._leases.sent(content, edition.version, now)
        return edition

    def sends(self, data: Data, now: float) -> None:
        """Count a Data, plain or coded, that is made from this origin's own chunks, and note when it leaves."""
        data.left_origin = now
        self._counts.originated += 1
        self._counts.originated_bytes += self._catalogue.payload_bytes(data) if self._sized else self._chunk_size
