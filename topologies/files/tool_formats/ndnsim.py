"""ndnSIM's annotated topologies: a `router` section, then a `link` section."""

import re

from cachebed_base.errors import InputError
from topologies.files.attribute_units import exact_rate
from topologies.files.draft import Draft
from topologies.files.text import quoted, statements


def recognises(start: str) -> bool:
    return [line.lower() for _, line in statements(start)[:1]] == ["router"]


def read(text: str, draft: Draft) -> None:
    # The format comes from the Abilene traffic data, whose comments announce kbit/s and real coordinates.
    comments = " ".join(line for line in text.lower().split("\n") if line.startswith("#"))
    bandwidth = "bandwidth_kbps" if re.search(r"(capacity|bandwidth) ?\(kbps\)", comments) else "bandwidth_bps"
    axes = ("latitude", "longitude") if re.search(r"latitude\s+longitude", comments) else ("y", "x")
    draft.whole_coordinates_are_drawn = True
    section = ""
    carried: dict[str, str] = {}
    listed: set[tuple[str, str]] = set()
    repeats = borrowers = 0
    for where, line in statements(text):
        words = re.sub(r"(?<=\d) (?=([kKMG]i?[bB](ps|/s)|[mun]?s)\b)", "", line.partition(" #")[0]).split()
        if line.lower() in ("router", "link"):
            section = line.lower()
        elif section == "router":
            draft.router(where, words[0], dict(zip(axes, words[2:], strict=False)))
        elif section == "link" and len(words) >= 2:
            fields = dict(zip((bandwidth, "metric", "delay_s", "queue", "error"), words[2:], strict=False))
            if (words[1], words[0]) in listed:
                repeats += 1
                continue
            listed.add((words[0], words[1]))
            # ndnSIM makes all links with one helper, which keeps a setting until a later line changes it.
            borrowers += bool(carried.keys() - fields.keys())
            carried |= {name: fields[name] for name in (bandwidth, "delay_s", "queue") if name in fields}
            draft.link(where, words[0], words[1], _properties(carried | fields, bandwidth))
        else:
            raise InputError(f"{where}: {quoted(line)} is neither in the 'router' section, nor a link.")
    if section != "link":
        raise InputError("it has no 'link' section.")
    if repeats:
        draft.notes.append(f"Links listed again the other way round, and skipped as in ndnSIM: {repeats:,}.")
    if borrowers:
        draft.notes.append(f"Links that keep a value of the line before, as in ndnSIM: {borrowers:,}.")


def _properties(fields: dict[str, str], bandwidth: str) -> dict[str, str]:
    """Take a queue's length and a loss rate from ns-3 classes, where their attributes state them."""
    rated = re.fullmatch(r"(\d{1,20}\.?\d*)(\D+)", fields.get(bandwidth, ""))
    if rated and (unit := exact_rate(rated[2])):
        fields[bandwidth] = f"{float(rated[1]) * unit[0]:.15g}bit"
    queue, error = fields.pop("queue", ""), fields.pop("error", "")
    if packets := re.search(r"^(\d+)$|MaxPackets=(\d+)|MaxSize=(\d+)p", queue):
        fields["queue (packets)"] = packets[1] or packets[2] or packets[3]
    elif size := re.search(r"MaxBytes=(\d+)|MaxSize=(\d+[kKM]?i?B)", queue):
        fields["queue (bytes)"] = size[1] or size[2]
    elif queue:
        fields["queue class"] = queue
    rate = re.search(r"ErrorRate=(\d*\.?\d+(?:[eE]-?\d{1,2})?)", error)
    if rate and "ERROR_UNIT_PACKET" in error:
        fields["loss (%)"] = f"{float(rate[1]) * 100:.12g}"
    elif rate and "RateErrorModel" in error:  # Its default unit is the byte.
        fields["bit error rate" if "ERROR_UNIT_BIT" in error else "byte error rate"] = rate[1]
    elif error:
        fields["error model"] = error
    return fields
