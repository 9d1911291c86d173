"""How the forwarder is extended without knowing by what."""

from dataplane.core.packets import Asker, Data, Interest, Nack


class Part:
    """Registers with the forwarder for a kind of name, or for a way that hints name."""

    def intercept(self, interest: Interest, asker: Asker, now: float) -> bool:
        """Return True to take an Interest before it meets the PIT."""
        return False

    def produce(self, interest: Interest, asker: Asker, now: float) -> bool:
        """An Interest has its PIT entry. Return True to answer that later, instead of sending the Interest on."""
        return False

    def on_stray_data(self, data: Data, face: int, now: float) -> None:
        """Data arrives that no PIT entry waits for."""

    def on_stray_nack(self, nack: Nack, now: float) -> None:
        """Likewise for a Nack."""
