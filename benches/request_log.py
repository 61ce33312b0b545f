"""Prints the log of a made-up web shop, the same on every run: request_log.py BYTES [--json]

Every line has a time and the id of its request. Requests overlap, a few addresses make most of
them, and one in 300 meets an error.
"""

import heapq
import json
import random
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import accumulate, count

_START = datetime(2026, 5, 4, tzinfo=UTC)
_MEAN_PAUSE_MS = 450
_HOSTS = [f"{role}-{number}" for role in ("front", "stock", "till") for number in (1, 2, 3)]
_ROUTES = {
    "GET /shop/catalogue": "products",
    "GET /shop/catalogue/offers": "discounts",
    "GET /shop/basket": "baskets",
    "POST /shop/basket/lines": "baskets",
    "POST /shop/checkout": "payments",
    "GET /account/parcels": "shipments",
}
_ADDRESSES = [f"172.{16 + n % 7}.{n * 37 % 251}.{n * 101 % 241}" for n in range(2500)]
_POPULARITY = list(accumulate(1 / rank**1.1 for rank in range(1, len(_ADDRESSES) + 1)))


def _steps(rng: random.Random) -> Iterator[tuple[str, str]]:
    """The level and the message of each line of one request."""
    route, table = rng.choice(list(_ROUTES.items()))
    (address,) = rng.choices(_ADDRESSES, cum_weights=_POPULARITY)
    yield "INFO", f"accepted {route} from {address} over HTTP/2"
    yield "DEBUG", f"session checked, signed_in={rng.random() < 0.6} region=europe-west"
    if rng.randrange(300) == 0:
        yield "ERROR", f"reading {table} failed: connection reset, giving up after 3 attempts"
        yield "WARN", "response finished status=503 length=0"
        return
    yield "DEBUG", f"reading {table} finished, {int(rng.lognormvariate(2, 1))} rows from replica"
    length, spent = int(rng.lognormvariate(7, 0.8)), int(rng.lognormvariate(3, 0.7))
    yield "INFO", f"response finished status=200 length={length} elapsed={spent}ms"


def _events() -> Iterator[dict[str, str]]:
    rng, now = random.Random(2026), 0
    due: list[tuple[int, int, str, str, str, str]] = []
    for number in count():
        now += int(rng.expovariate(1 / _MEAN_PAUSE_MS))
        while due and due[0][0] <= now:
            at, _, level, host, trace, message = heapq.heappop(due)
            moment = _START + timedelta(milliseconds=at)
            time = f"{moment:%Y-%m-%dT%H:%M:%S}.{at % 1000:03}Z"
            yield {"time": time, "level": level, "host": host, "trace": trace, "message": message}
        at, host, trace = now, rng.choice(_HOSTS), rng.randbytes(8).hex()
        for level, message in _steps(rng):
            heapq.heappush(due, (at, number, level, host, trace, message))
            at += rng.randint(1, 600)


def main() -> None:
    left, is_json = int(sys.argv[1]), sys.argv[2:] == ["--json"]
    for event in _events():
        plain = "{time} {level} host={host} trace={trace} {message}".format_map(event)
        line = json.dumps(event, separators=(",", ":")) if is_json else plain
        left -= len(line) + 1
        if left < 0:
            return
        sys.stdout.write(line + "\n")


if __name__ == "__main__":
    main()
