"""The league's tables, in Markdown, which reads well in a terminal too."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import geometric_mean

from cachebed.league.standings import Standing


def markdown(rows: Sequence[Standing]) -> str:
    by_scenario: dict[str, dict[str, Standing]] = {}
    for row in rows:
        by_scenario.setdefault(row.scenario, {})[row.strategy] = row
    leaders = [next(iter(own.values())) for own in by_scenario.values()]

    def behind(label: str) -> float:
        ratios = [own[label].of_rival for own in by_scenario.values() if label in own and own[label].ranked]
        return geometric_mean(known) if (known := [ratio for ratio in ratios if ratio]) else math.inf

    labels = sorted({row.strategy for row in rows}, key=lambda label: (behind(label), label))
    paths = {row.strategy for row in rows if row.on_path}

    def matrix(cell: Callable[[Standing], str], *last: Sequence[str]) -> str:
        lines = [
            [
                f"{label}{' (on-path)' * (label in paths)}",
                *(
                    cell(own[label]) + "!" * (not own[label].ranked) if label in own else "-"
                    for own in by_scenario.values()
                ),
            ]
            for label in labels
        ]
        return _table(["strategy", *by_scenario], [*lines, *last])

    heads = ["scenario", "cheapest", "link cost", "of the best rival's", "of the best on-path rival's", "of the bound"]
    limits = [
        ["best uncoded placement", *(_figure(row.uncoded) for row in leaders)],
        ["best coded placement", *(_figure(row.coded) for row in leaders)],
        ["bound", *(_bound(row, row.bound) for row in leaders)],
    ]
    return "\n\n".join(
        [
            _table([*heads, "of the best uncoded"], map(_leader, leaders)),
            "Link cost per request",
            matrix(lambda row: f"{row.link_cost:.3f}", *limits),
            "Mean delay in ms",
            matrix(lambda row: "-" if row.delay_ms is None else f"{row.delay_ms:.1f}"),
            "Bytes per request, with signals and the control that each strategy needs",
            matrix(lambda row: f"{row.bytes:,.0f}"),
            "The two placements are the best that were found under the true rates. Their difference is coding's gain.\n"
            "A bound in brackets is the best fixed placement, which a strategy may beat.\n"
            "! is not ranked: it completed fewer requests than others, which flatters its figures.",
        ]
    )


def _leader(row: Standing) -> list[str]:
    rivals = (row.of_rival, row.rival), (row.of_on_path_rival, row.on_path_rival)
    against = [f"{ratio:.3f} ({name})" if ratio else "-" for ratio, name in rivals]
    return [
        row.scenario,
        row.strategy,
        f"{row.link_cost:.3f}",
        *against,
        _bound(row, row.of_bound),
        _figure(row.of_uncoded),
    ]


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _bound(row: Standing, value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}" if row.bound_kind == "bound" else f"[{value:.3f}]"


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
