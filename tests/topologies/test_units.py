import pytest

from cachebed_base.errors import InputError
from topologies import units


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        (units.seconds, "2ms", 0.002),
        (units.seconds, "10 us", 1e-5),
        (units.seconds, "1.5min", 90),
        (units.seconds, 0, 0),
        (units.bits_per_second, "600kbit", 6e5),
        (units.bits_per_second, "10 Mbps", 1e7),
        (units.bits_per_second, "1gbit", 1e9),
        (units.size_bytes, "2MB", 2_000_000),
        (units.size_bytes, "4KiB", 4096),
        (units.size_bytes, 1024, 1024),
        (units.share, "0.1%", 0.001),
        (units.share, 0.02, 0.02),
    ],
)
def test_quantities_are_read(read, text, value):
    assert read(text) == value


@pytest.mark.parametrize(
    ("read", "text", "complaint"),
    [
        (units.seconds, 60, "no unit"),
        (units.seconds, "2Mbit", "not a time"),
        (units.seconds, "-1s", "negative"),
        (units.seconds, "1,5s", "not a time"),
        (units.bits_per_second, "10MBps", "bytes"),
        (units.bits_per_second, "10MB", "Did you mean"),
        (units.size_bytes, "2Mb", "bits or bytes"),
        (units.share, "140%", "more than 100%"),
        (units.share, 2, "percentage"),
        (units.share, True, "percentage"),
    ],
)
def test_a_doubtful_quantity_is_refused(read, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text)
