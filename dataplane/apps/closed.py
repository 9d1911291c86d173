"""`arrivals: closed`: each user asks again when its last request has ended."""

from dataplane.api import App, Catalogue, Outcome

_LOCAL_TURN = 0.001
"""Seconds. A request that crosses no link takes no simulated time, so without this a user could ask endlessly."""
_AFTER_A_FAILURE = 1.0
"""Seconds from a failed request to the next. Some failures are instant, and would swamp all other requests."""


class ClosedLoop(App):
    users: int = 1
    think: float = 0.0
    exponential: bool = False
    """Whether `think` is the mean of an exponential time, and not a fixed one."""

    def users_at_a_router(self) -> int:
        return self.users

    def expected_rate(self, catalogue: Catalogue, round_trip: float) -> float:
        return 1 / max(self.think + round_trip, _LOCAL_TURN)

    def start(self) -> None:
        """Users begin somewhere in a think time, so that they are not all in step."""
        pause = self._think() if self.exponential else self.think * self.consumer.random.random()
        self.consumer.after(pause, self._ask)

    def on_outcome(self, outcome: Outcome) -> None:
        pause = self._think()
        if outcome.status != "completed":
            pause = max(pause, _AFTER_A_FAILURE - outcome.delay)
        elif not (outcome.hops and outcome.delay):
            pause = max(pause, _LOCAL_TURN - outcome.delay)
        if pause:
            self.consumer.after(pause, self._ask)
        else:
            self._ask()

    def _think(self) -> float:
        return self.think * self.consumer.random.expovariate(1) if self.exponential else self.think

    def _ask(self) -> None:
        self.consumer.request(self.consumer.draw())
