"""The bottom line: the bytes that one run saved against another on the same requests."""

from cachebed.results.summary import Summary


def savings(run: Summary, baseline: Summary) -> dict[str, float | None]:
    """Each side pays for its bytes on links, and for the control that its strategy needs.

    Filling, coefficients and signals are part of `bytes.total`, so the saving on links is net of them.
    """
    on_links = baseline.bytes.total - run.bytes.total
    extra_control = run.needed_control_bytes - baseline.needed_control_bytes
    net, whole = on_links - extra_control, baseline.bytes.total + baseline.needed_control_bytes
    return {
        "saved.link_bytes": on_links,
        "saved.extra_control_bytes": extra_control,
        "saved.net_bytes": net,
        "saved.net_share": net / whole if whole else None,
        "saved.net_of_all_control_bytes": on_links - run.needed_control_bytes,
        "saved.net_of_warmup_fill_bytes": net - (run.bytes.warmup_fill - baseline.bytes.warmup_fill),
    }
