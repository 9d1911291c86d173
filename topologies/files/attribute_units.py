"""The units in which files give a link's properties, as FNSS, ns-3 and people spell them."""

import re

from cachebed_base.errors import InputError
from topologies import units
from topologies.files.table import unit_of
from topologies.files.text import quoted

EXAMPLES = {
    "delay": "ns, us, ms or s",
    "jitter": "ns, us, ms or s",
    "rate": "bit, kbit, Mbit or Gbit",
    "loss": "% or fraction",
    "queue": "packets, bytes or ms",
    "length": "km, m or mi",
}
_KILOMETRES = {"km": 1, "m": 0.001, "mi": 1.609344}
_RATE = re.compile(r"(?:([kKMGT])(i?))?([bB])(?:ps|/s)?")

Unit = tuple[float, str]
"""So many of a unit that `convert` knows."""


def exact_rate(unit: str) -> Unit | None:
    """Read a rate's unit as FNSS and ns-3 do, where `Mb` is megabits a second and `MBps` is megabytes."""
    if not (found := _RATE.fullmatch(unit)):
        return None
    power = " KMGT".index((found[1] or " ").upper())
    return (1024 if found[2] else 1000) ** power * (8 if found[3] == "B" else 1), "bit"


def declared(key: str, written: str) -> Unit:
    """Read the unit that a file or a scenario declares for the bare numbers of a property."""
    written = written.strip()
    if key == "rate" and (exact := exact_rate(written)):
        return exact
    own = {("delay", "m"): "min", ("loss", "fraction"): "", ("queue", "B"): "B"}
    unit = own.get((key, written), unit_of(written) or written)
    try:
        convert(key, 1, unit, 1)
    except InputError:
        raise InputError(f"{quoted(written)} is no unit of {key}, like {EXAMPLES[key]}.") from None
    return 1, unit


def convert(key: str, number: float, unit: str, frame_bytes: int) -> dict[str, float]:
    """Return a property in its base unit. A queue may come back as `packets` or `bytes`, and an error rate as loss."""
    written = f"{number!r}{unit}"
    if key == "queue" and unit in ("packets", "p"):
        return {"packets": number} if number else {}
    if key == "queue" and unit.endswith("B"):
        return {"bytes": units.size_bytes(written)} if number else {}
    if key in ("delay", "jitter", "queue"):
        return {key: units.seconds(written)}
    if key == "rate":
        bits = f"{written}bit" if unit in ("k", "K", "M", "G", "T") else written
        return {key: units.bits_per_second(bits)} if number else {}
    if key in ("loss", "byte errors", "bit errors"):
        share = units.share(written if unit else number)
        trials = {"byte errors": frame_bytes, "bit errors": 8 * frame_bytes}.get(key)
        return {"loss": 1 - (1 - share) ** trials if trials else share}
    if key == "length" and unit not in _KILOMETRES:
        raise InputError(f"{quoted(written)} is not in km, m or mi.")
    return {key: number * _KILOMETRES[unit] if key == "length" else number}
