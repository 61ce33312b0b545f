"""Reaching Ray, and getting results from it."""

import os
from typing import Any
from unittest import mock

import ray
from ray.exceptions import RayTaskError

from fmstore._errors import Error


def connect(address: str | None) -> None:
    """Keeps the present connection, or else joins the cluster named, or else starts one here."""
    if ray.is_initialized():
        return
    if address := address or os.environ.get("RAY_ADDRESS"):
        ray.init(address)
    else:
        _start_locally()


def _start_locally() -> None:
    """Starts a Ray that keeps to loopback and contacts nobody."""
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    # Off, this setting keeps Ray on loopback on any system. Ray has read it already.
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    ray._private.ray_constants.ENABLE_RAY_CLUSTER = False
    # With the dashboard and usage reports off, Ray still starts their process, only for it to ask
    # the clouds' metadata services where it runs. Describing a TPU asks one too.
    with mock.patch("ray._private.node.Node.start_api_server"):
        ray.init("local", include_dashboard=False, resources={"TPU": 0})


def get(references: Any) -> Any:
    """`ray.get`, but a failure is the exception that one store would raise."""
    try:
        return ray.get(references)
    except RayTaskError as error:
        if isinstance(error.cause, Error | OSError | TypeError | OverflowError):
            raise error.cause from None
        raise
