"""`catalogue.video`."""

from typing import Annotated

from pydantic import Field, model_validator

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import Count, Rate, Section, Time
from dataplane.core.video import Video


class Titles(Section):
    titles: Count = 1
    length: Annotated[Time, Field(ge=0.01)] = 600.0
    segment: Annotated[Time, Field(ge=0.01)] = 2.0
    bitrates: Annotated[list[Annotated[Rate, Field(gt=0)]], Field(min_length=1, max_length=100)]

    @model_validator(mode="after")
    def _distinct(self) -> "Titles":
        if len(set(self.bitrates)) < len(self.bitrates):
            raise Fault("a bitrate is listed twice.", "bitrates")
        return self

    def build(self) -> Video:
        return Video(self.titles, self.length, self.segment, tuple(sorted(self.bitrates)))
