"""What came out, in sentences: who leads on each metric, by how much, and whether the seeds support that."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cachebed.report.data.intervals import Estimate, estimate
from cachebed.report.data.metrics import METRICS
from cachebed.report.data.study import Group, Setting, Study


@dataclass(frozen=True)
class Standing:
    """The strategies that have a value of one metric at one setting, the best first."""

    metric: str
    ranked: list[tuple[Group, Estimate]]

    @classmethod
    def of(cls, study: Study, setting: Setting, metric: str) -> "Standing":
        known = [(group, found) for group in study.at(setting) if (found := group.estimate(metric))]
        return cls(metric, sorted(known, key=lambda each: each[1].mean, reverse=METRICS[metric].better == "higher"))

    @property
    def leaders(self) -> list[str]:
        return [group.series for group, found in self.ranked if math.isclose(found.mean, self.ranked[0][1].mean)]

    def lead_over(self, other: Group) -> Estimate | None:
        """Seed by seed, since runs with one seed meet the same requests."""
        sign, theirs = 1 if METRICS[self.metric].better == "higher" else -1, other.by_seed(self.metric)
        pairs = ((own, theirs.get(seed)) for seed, own in self.ranked[0][0].by_seed(self.metric).items())
        return estimate(sign * (own - their) for own, their in pairs if own is not None and their is not None)

    @property
    def unbeaten(self) -> list[str]:
        """Those over which the leader's lead has no 95% interval above 0."""
        leads = ((group.series, self.lead_over(group)) for group, _ in self.ranked[1:])
        return [name for name, lead in leads if lead is None or lead.margin is None or lead.mean <= lead.margin]


def findings(study: Study, setting: Setting, metrics: Sequence[str], paired: bool) -> Iterator[tuple[str, str]]:
    """Give a heading and a few sentences for each metric that has a better way, and a value."""
    for metric in (metric for metric in metrics if metric in METRICS):
        standing = Standing.of(study, setting, metric)
        if len(standing.ranked) > 1 and paired:
            yield METRICS[metric].title, _contest(standing, len(study.seeds) > 1) + _elsewhere(study, setting, metric)
        elif standing.ranked:
            values = ", ".join(f"{group.series} {_number(found.mean)}" for group, found in standing.ranked)
            yield METRICS[metric].title, f"{values}."
    if paired and (reason := why_bytes_differ(study, setting)):
        yield "All bytes", reason


def cautions(study: Study, setting: Setting) -> Iterator[str]:
    if len(study.seeds) == 1 and len(study.series) > 1:
        yield "One seed gives no intervals, so any lead may be chance. Run with --seeds 5 or more to find out."
    done = [found.mean for group in study.at(setting) if (found := group.estimate("completion_ratio"))]
    if min(done, default=1) < 1:
        yield (
            f"Up to {_number(100 * (1 - min(done)), 2)}% of a strategy's requests did not complete. Those have no "
            "delay, and they cost less, so read delay and cost beside the completion ratio."
        )


def why_bytes_differ(study: Study, setting: Setting) -> str:
    """Return why the bottom line favours another strategy than link cost does; nothing if it does not."""
    thrifty, cheap = (Standing.of(study, setting, metric) for metric in ("saved.net_bytes", "link_cost"))
    if not thrifty.ranked or not cheap.ranked or set(thrifty.leaders) & set(cheap.leaders):
        return ""
    winner, rival = thrifty.ranked[0][0], cheap.ranked[0][0]

    def rates(group: Group) -> str:
        links, control = (group.estimate(metric) for metric in ("links_kB_per_s", "needed_control_kB_per_s"))
        assert links is not None and control is not None
        return f"{_number(links.mean)} kB/s on links and needs {_number(control.mean)} of control"

    return (
        f"The bottom line favours {winner.series}, though {rival.series} has the least link cost. Link cost counts "
        "only Data, weighted by each link's cost. The bottom line counts every byte alike, Interests and control too: "
        f"{winner.series} sends {rates(winner)}, and {rival.series} sends {rates(rival)}."
    )


def _contest(standing: Standing, seeded: bool) -> str:
    (best, own), (runner_up, next_best), *_ = standing.ranked
    if len(leaders := standing.leaders) > 1:
        who = "All" if len(leaders) == len(standing.ranked) else ", ".join(leaders)
        return f"{who} are level at {_number(own.mean)}."
    digits = next((digits for digits in range(3, 9) if _number(own.mean, digits) != _number(next_best.mean, digits)), 9)
    by = f"{_number(100 * abs(own.mean / next_best.mean - 1), 2)}% " if next_best.mean > 0 else ""
    text = (
        f"{best.series} leads with {_number(own.mean, digits)}, {by}{METRICS[standing.metric].better} than "
        f"{runner_up.series} ({_number(next_best.mean, digits)})."
    )
    if not seeded:
        return text
    lead = standing.lead_over(runner_up)
    if lead is None or lead.margin is None:
        return f"{text} They share too few seeds for an interval."
    text += f" Seed by seed, the lead is {_number(lead.mean, 2)} ± {_number(lead.margin, 2)}."
    if unbeaten := standing.unbeaten:
        return f"{text} The intervals do not support a lead over {', '.join(unbeaten)}."
    return f"{text} The intervals support it."


def _elsewhere(study: Study, here: Setting, metric: str) -> str:
    if len(settings := study.counted_like(here)) == 1:
        return ""
    standings = (Standing.of(study, setting, metric) for setting in settings)
    won = [each for each in standings if len(each.ranked) > 1 and len(each.leaders) == 1]
    clear = Counter(each.leaders[0] for each in won if not each.unbeaten)
    counts = [
        f"{name} leads at {times}" + f" ({clear[name]} supported)" * (len(study.seeds) > 1)
        for name, times in Counter(each.leaders[0] for each in won).most_common()
    ]
    return f" Of all {len(settings)} settings, {', and '.join(counts) or 'none has a leader'}."


def _number(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:,.{digits}g}"
