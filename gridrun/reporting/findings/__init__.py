"""What the results say, in plain words. Each function takes a Survey and yields what it finds there."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    headline: str
    detail: str
    points: tuple[str, ...] = ()
