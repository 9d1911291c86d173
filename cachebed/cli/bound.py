"""`cachebed bound`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from cachebed.cli.run import Settings, with_settings
from cachebed.cli.terminal import AsJson, console, print_json
from cachebed.scenario.reading.document import Document
from cachebed.scenario.resolve import resolve


def bound(
    scenario: Annotated[Path, typer.Argument(help="A scenario file.")],
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Work out the least link cost that any placement reaches under a scenario's true request rates."""
    from cachebed.bounds.bound import bound_of

    with redirect_stdout(sys.stderr):  # What a plug-in prints must not mix with the results.
        resolved = resolve(with_settings(Document.read(scenario), settings or []))
        found = bound_of(resolved.experiment(next(iter(resolved.specs))))
    if as_json:
        print_json(found.to_dict())
        return
    out, reasons = console(), "; ".join(found.reasons)
    if found.link_cost is None:
        out.print(f"There is no bound: {reasons}.", soft_wrap=True)
        return
    out.print("Link cost per request")
    out.print(f"{found.kind:22}{found.link_cost:10.4f}  by {found.method}")
    out.print(f"{'coded placement':22}{found.coded_link_cost:10.4f}  coding saves {found.coding_gain or 0:.1%}")
    out.print(f"{'uncoded placement':22}{found.placement_link_cost:10.4f}")
    out.print(f"{'without caches':22}{found.no_cache_link_cost:10.4f}")
    if reasons:
        out.print(f"It is no bound, and a strategy may cost less: {reasons}.", soft_wrap=True)
