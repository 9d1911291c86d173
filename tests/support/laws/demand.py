"""Draws what applications add to a scenario, for the laws' generator and for the fault test."""

from laws.built_ins import APPS, RULES, draw_entry

CRAWLER = '''
import cachebed


class Crawler(cachebed.App):
    """It has up to two requests under way, and pauses by chance."""

    def users_at_a_router(self):
        return 2

    def start(self):
        self.ask()
        self.ask()

    def ask(self):
        self.consumer.after(self.consumer.random.uniform(0.2, 2), lambda: self.consumer.request(self.consumer.draw()))

    def on_outcome(self, outcome):
        self.consumer.record("heard", request=outcome.request, delay=outcome.delay)
        self.ask()
'''


def draw_changes(random, duration):
    """Return the catalogue's keys for contents that change or expire, and the controller's."""
    catalogue = {}
    if random.random() < 0.8:
        catalogue["updates"] = random.choice(["50ms", "500ms", f"{duration}s"])
    if not catalogue or random.random() < 0.7:
        catalogue["freshness"] = random.choice(["0s", "100ms", "500ms", "500ms", "2s"])
    return catalogue, {"invalidate": True} if "updates" in catalogue and random.random() < 0.5 else {}


def draw_window(random, repeats=True):
    start = random.choice([None, "0.5s", "1.25s"])
    window = {"start": start, "stop": random.choice([None, "2s", "3.5s"]), "name": random.choice([None, "crowd"])}
    if repeats and window["stop"] == "2s" and random.random() < 0.5:
        window["every"] = "2.2s"
    return {key: value for key, value in window.items() if value is not None}


def draw_video(random):
    """Return a catalogue's `video`, and a player for it."""
    video = {"titles": random.choice([1, 3]), "length": random.choice(["1.1s", "6s"]), "segment": "250ms"}
    video["bitrates"] = random.choice([["20kbit"], ["20kbit", "60kbit", "150kbit"]])
    player = draw_entry(random, APPS)
    return video, player | ({"rule": draw_entry(random, RULES)} if random.random() < 0.8 else {})


def draw_closed_loop(random):
    loop = {"arrivals": "closed", "think": random.choice(["150ms", {"fixed": "400ms"}, {"mean": "300ms"}])}
    return loop | ({"users": 2} if random.random() < 0.3 else {})
