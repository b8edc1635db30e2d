"""The reader's words for what a sweep file and a store call by short names."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Vocabulary:
    """What a page says beyond, or in place of, the nouns and terms that its study declares."""

    nouns: Mapping[str, str] = field(default_factory=dict)  # by the name of a parameter or an output
    shares: Collection[str] = ()  # the parameters that are read in per cent
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)  # name -> stored value -> words
    terms: Mapping[str, str] = field(default_factory=dict)  # term -> meaning
