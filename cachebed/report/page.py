"""report.html: one file with no script, which loads nothing."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files

from cachebed.report.data import formats
from cachebed.report.data.control import limits_by_group
from cachebed.report.data.metrics import METRICS
from cachebed.report.data.selection import Selection
from cachebed.report.data.study import Setting, Study
from cachebed.report.figures.gallery import Gallery
from cachebed.report.findings import cautions, findings, why_bytes_differ
from cachebed.report.tables import recovery, workload
from cachebed.report.tables.account import sheets
from cachebed.report.tables.overview import Column, columns
from cachebed.runs.events import Event

RUNS, MEANS = "report.csv", "means.csv"
_MARK = '<meta name="cachebed-figures" content="{}">'
_OPEN_WARNINGS = 8
_MOST_ACCOUNTS = 4
"""In a sweep with more settings, the overhead is shown at one."""
_MOST_EVENTS = 50
_MOST_SIDE_BY_SIDE = 6
_IN_THE_TABLE = (
    "completion_ratio",
    "hit_ratio",
    "delay_ms.mean",
    "delay_ms.p95",
    "link_cost",
    "links_kB_per_s",
    "control_kB_per_s",
)

Cell = tuple[str, str]
"""A value, and what follows it in small type."""


@dataclass(frozen=True)
class Contents:
    chosen: Selection
    study: Study
    baseline: str | None
    metrics: Sequence[str]
    """Those that are drawn."""
    detail: Setting
    """The one that is shown closely."""
    scenario: Sequence[tuple[str, str]]
    """In a few lines, with headings."""
    events: Sequence[Event]
    alerts: Sequence[str]
    """Why a comparison or a figure may mislead."""
    notes: Sequence[str]
    sources: Sequence[tuple[str, str]]
    """Texts to show as they are, with headings."""


def figures_named(page: str) -> list[str] | None:
    """Return the figures that were written with a page, or None if the page is not a report."""
    found = re.search(_MARK.format("([a-z0-9 -]*)"), page)
    return found[1].split() if found else None


def render(contents: Contents, gallery: Gallery) -> str:
    study, name = contents.study, escape(contents.chosen.name)
    css = (files("cachebed.report") / "page.css").read_text("utf-8")
    missing = [(run.title, run.why) for run in contents.chosen.missing]
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        _MARK.format(" ".join(picture.stem for picture in gallery.pictures)),
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
        f"<title>{name}: cachebed report</title><style>{css}</style></head><body>",
        f"<h1>{name}</h1><p>{escape(study.headline())}.</p>",
        *(f'<p class="doubts failed">{escape(alert)}</p>' for alert in contents.alerts),
        _doubts(missing, "run has no result", "runs have no result", "doubts failed"),
        *_opening(contents),
        _doubts(study.warnings(), "warning", "warnings", "doubts") or _aside("No run has a warning."),
        *_comparison(contents),
        *map(_aside, contents.notes),
        *_figures(gallery, ("Metrics", "Ratios")),
        *_events(contents),
        *_figures(gallery, ("Over time", "Delays", "Maps")),
        *_account(contents),
        "<h2>Provenance</h2>",
        *(
            f"<details><summary>{escape(head)}</summary><pre>{escape(text)}</pre></details>"
            for head, text in contents.sources
        ),
        "</body></html>\n",
    ]
    return "\n".join(filter(None, parts))


def _aside(text: str) -> str:
    return f'<p class="aside">{escape(text)}</p>' if text else ""


def _terms(pairs: Iterable[tuple[str, str]]) -> str:
    return "<dl>" + "\n".join(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in pairs) + "</dl>"


def _where(contents: Contents) -> str:
    return f"At {contents.study.name(contents.detail)}." if contents.detail else ""


def _opening(contents: Contents) -> Iterator[str]:
    study, detail = contents.study, contents.detail
    yield f"<h2>What was run</h2>{_aside(_where(contents))}{_terms(contents.scenario)}"
    yield f"<h2>What came out</h2>{_aside(_where(contents))}"
    yield _terms(findings(study, detail, contents.metrics, not contents.chosen.unpaired))
    yield from (f"<p>{escape(text)}</p>" for text in cautions(study, detail))


def _doubts(doubts: Sequence[tuple[str, str]], one: str, many: str, classes: str) -> str:
    if not doubts:
        return ""
    items = "\n".join(f"<li><b>{escape(run)}:</b> {escape(text)}</li>" for run, text in doubts)
    return (
        f'<details class="{classes}"{" open" * (len(doubts) <= _OPEN_WARNINGS)}>'
        f"<summary><b>{len(doubts):,} {one if len(doubts) == 1 else many}</b></summary><ul>{items}</ul></details>"
    )


def _comparison(contents: Contents) -> Iterator[str]:
    study = contents.study
    yield "<h2>Comparison</h2>"
    means = "Means over the seeds, ± their 95% intervals. " * (len(study.seeds) > 1)
    yield (
        f'<p class="aside">{means}All numbers are in '
        f'<a href="{RUNS}">{RUNS}</a>, by run, and in <a href="{MEANS}">{MEANS}</a>, by strategy.</p>'
    )
    doubts = Column("warnings", lambda group: (str(sum(len(run.warnings) for run in group.runs) or ""), ""))
    settings = dict.fromkeys([*contents.chosen.settings, *study.settings])
    yield from _by_strategy(contents, [*columns(study), doubts], settings)
    shown = [*_IN_THE_TABLE, *["stale_ratio"] * any(run.stale_ratio for run in study.summaries)]
    if video := workload.video_columns(study):
        yield f"<h3>Video</h3>{_aside('Means over the viewers.')}"
        yield from _by_strategy(contents, video, settings)
        shown += [key for key in METRICS if key.startswith("video.")]
    if parts := workload.part_rows(study, study.at(contents.detail)):
        yield f"<h3>Parts of the workload</h3>{_aside(f'The requests of each part alone. {_where(contents)}')}"
        yield from _table(["strategy", *workload.part_headings(study)], parts.items())
    defined = (METRICS[key] for key in dict.fromkeys([*shown, *contents.metrics]) if key in METRICS)
    yield "<h3>What the metrics mean</h3>"
    yield _terms((each.title, f"{each.meaning} {each.better.capitalize()} is better.") for each in defined)
    if any(map(formats.is_old, study.summaries)):
        yield _aside(f"These definitions do not all hold for runs {formats.OLD_WAY}. {formats.DIFFERENCE}")


def _events(contents: Contents) -> Iterator[str]:
    if not contents.events:
        return
    more = f" These are the first {_MOST_EVENTS} events." * (len(contents.events) > _MOST_EVENTS)
    yield f"<h2>Events and recovery</h2>{_aside(f'{recovery.EXPLANATION}{more} {_where(contents)}')}"
    groups = contents.study.at(contents.detail)
    for first in range(0, len(groups), _MOST_SIDE_BY_SIDE):
        some = groups[first : first + _MOST_SIDE_BY_SIDE]
        rows = recovery.recovery_rows(contents.events[:_MOST_EVENTS], some)
        yield from _table(["event", *(group.series for group in some)], [("", rows)])


def _account(contents: Contents) -> Iterator[str]:
    study = contents.study
    settings = study.settings if len(study.settings) <= _MOST_ACCOUNTS else [contents.detail]
    others = f" {MEANS} has the other settings." * (len(settings) < len(study.settings))
    yield f"<h2>Overhead</h2>{_aside(f'What each run sent and spent after its warm-up.{others}')}"
    limits = limits_by_group(study, contents.chosen.results, settings)
    for number, sheet in enumerate(sheets(study, contents.baseline, limits)):
        yield f"<h3>{sheet.heading}</h3>{_aside(sheet.explanation)}"
        if number == 0 and (reason := why_bytes_differ(study, contents.detail)):
            yield _aside(f"{_where(contents)} {reason}")
        yield from _by_strategy(contents, sheet.columns, settings)


def _by_strategy(contents: Contents, shown: Sequence[Column], settings: Iterable[Setting]) -> Iterator[str]:
    study = contents.study

    def rows(setting: Setting) -> Iterator[tuple[str, list[Cell]]]:
        yield from ((group.series, [column.value(group) for column in shown]) for group in study.at(setting))
        lacking = dict.fromkeys(run.label for run in contents.chosen.missing if run.setting == setting)
        yield from ((label, []) for label in lacking if (setting, label) not in study.groups)

    return _table(
        ["strategy", *(column.heading for column in shown)], ((study.name(each), rows(each)) for each in settings)
    )


def _table(headings: Sequence[str], parts: Iterable[tuple[str, Iterable[tuple[str, list[Cell]]]]]) -> Iterator[str]:
    """Each part has a heading, which may be empty, and named rows. A row without cells has no result."""
    yield '<div class="wide"><table><thead><tr>'
    yield "".join(f"<th>{'<br>'.join(escape(heading).splitlines())}</th>" for heading in headings)
    yield "</tr></thead>"
    for heading, rows in parts:
        yield "<tbody>" + f'<tr><th colspan="{len(headings)}">{escape(heading)}</th></tr>' * bool(heading)
        for name, cells in rows:
            values = "".join(f"<td>{value} <small>{small}</small></td>" for value, small in cells)
            values = values or f'<td class="lacking" colspan="{len(headings) - 1}">no result</td>'
            yield f"<tr><td>{escape(name)}</td>{values}</tr>"
        yield "</tbody>"
    yield "</table></div>"


def _figures(gallery: Gallery, sections: Sequence[str]) -> Iterator[str]:
    for section in sections:
        if pictures := [picture for picture in gallery.pictures if picture.section == section]:
            yield f'<h2>{section}</h2><div class="figures">'
            for picture in pictures:
                svg = (gallery.folder / f"{picture.stem}.svg").read_text(encoding="utf-8")
                path = f"{gallery.folder.name}/{picture.stem}"
                yield f"<figure>{_inline(svg, picture.stem)}<figcaption>{escape(picture.caption)}"
                yield f'<small><a href="{path}.pdf">{path}.pdf</a>, <a href="{path}.svg">.svg</a></small>'
                yield "</figcaption></figure>"
            yield "</div>"


def _inline(svg: str, stem: str) -> str:
    """Figures in one page share their ids, so each gets its own. Only tags change: in text, `<` is escaped."""

    def own(tag: re.Match[str]) -> str:
        text = re.sub(r' xmlns(:xlink)?="[^"]*"', "", tag[0]).replace("xlink:href", "href")
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{stem}-", text)

    return re.sub(r"<[^>]*>", own, re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL))
