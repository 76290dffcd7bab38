"""The calls that are owed to ended jobs' webhooks. The script that ends a job enters its call."""

from collections.abc import Mapping
from typing import Any

from pcut_store import keys
from pcut_store.encoding import to_json
from pcut_store.record import Delivery
from pcut_store.scripts import run_plain_script, run_script


class Webhooks:
    def __init__(self, redis: Any) -> None:
        self._redis = redis

    def claim(
        self, most: int, lease_seconds: float, under_way: Mapping[str, int]
    ) -> list[tuple[str, str]]:
        """The owners and jobs whose calls are due. Each is due again after the lease, unless
        settled. No owner gets more than `most`, less the calls that it has under way."""
        own_keys = [keys.WEBHOOKS, keys.WEBHOOK_OWNERS, keys.webhook_line(""), keys.job("")]
        arguments = most, round(1000 * lease_seconds), to_json(dict(under_way))
        due = run_plain_script(self._redis, "claim_webhooks", own_keys, *arguments)
        return [(owner.decode(), job_id.decode()) for owner, job_id in due]

    def settle(self, job_id: str, delivery: Delivery, pause_seconds: float) -> None:
        pause = round(1000 * pause_seconds) if delivery.status == "pending" else ""
        run_script(self._redis, "settle_webhook", job_id, to_json(vars(delivery)), pause)
