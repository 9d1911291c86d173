from struct import Struct
from types import SimpleNamespace

from cachebed import MAX_SIGNAL
from dataplane.strategies.messages import read_mark, read_records, send_records

RECORD = Struct("!I")


def signals(numbers, prefix=b"", is_up=True):
    sent = []
    router = SimpleNamespace(is_up=lambda face: is_up, signal=lambda face, message: sent.append(message))
    send_records(router, 1, [RECORD.pack(number) for number in numbers], prefix)
    return sent


def test_records_fill_each_signal_and_none_is_split():
    sent = signals(range(700), b"N")
    assert [len(message) for message in sent] == [MAX_SIGNAL - 3, MAX_SIGNAL - 3, 9]
    assert [number for message in sent for (number,) in read_records(RECORD, message[1:])] == list(range(700))


def test_nothing_is_sent_without_records_or_on_a_failed_link():
    assert signals([], b"N") == signals([1], is_up=False) == []


def test_a_mark_or_signal_of_the_wrong_length_is_ignored():
    assert read_mark(RECORD, bytes(4), None) == (0,)
    assert read_mark(RECORD, bytes(5), None) is None
    assert not list(read_records(RECORD, bytes(5)))
