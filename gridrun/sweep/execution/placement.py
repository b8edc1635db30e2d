"""Where a run's blocks are to be computed: what the user asked for, and what dask's configuration adds."""

import contextlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import dask.config

from gridrun.errors import InputError

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Where:
    """What the user asked for. Dask's configuration settles the rest, and failing that its threads serve."""

    client: "Client | None" = None
    workers: int | None = None
    scheduler: str | None = None
    tls: Mapping[str, str] = field(default_factory=dict)  # arguments of distributed.Security
    cluster: str | None = None
    cluster_options: Mapping[str, Any] = field(default_factory=dict)
    wait_seconds: float | None = None  # for a worker, while there is none


def current_client() -> "Client | None":
    with contextlib.suppress(KeyError, ValueError):  # there is none unless distributed has been imported
        return sys.modules["distributed"].default_client()
    return None


def configured(where: Where) -> Where:
    """With what dask's current client and its configuration add."""
    if where.client is not None:
        return where
    asked = where.scheduler or where.cluster or where.workers
    if not asked and (client := current_client()):  # a notebook's own client serves, as everywhere in dask
        return replace(where, client=client)
    default = dask.config.get("gridrun.cluster.class", None)
    named = where.cluster or default
    if not named:
        if where.cluster_options:
            raise InputError("--cluster-option needs a cluster. Name its class with --cluster.")
        return where if asked else replace(where, scheduler=dask.config.get("scheduler-address", None))
    defaults = dask.config.get("gridrun.cluster.options", {}) if named == default else {}
    return replace(
        where,
        cluster=named,
        cluster_options={**defaults, **where.cluster_options},
        workers=where.workers or dask.config.get("gridrun.cluster.workers", None),
    )
