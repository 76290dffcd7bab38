"""The secret with which a caller's receiver checks its webhooks."""

import base64

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from pcut_service.routes.access import Owner
from pcut_service.service import TheService
from pcut_service.webhooks.rules import signing_key

router = APIRouter(tags=["Jobs"])


class WebhookSecret(BaseModel):
    secret: str | None = Field(
        description="`whsec_` and base64. Null if the service calls no webhooks, or has no API "
        "keys: it then signs with PCUT_WEBHOOK_SECRET itself, which only its operator gives out."
    )


@router.get("/webhook-secret")
async def get_webhook_secret(
    service: TheService, owner: Owner, response: Response
) -> WebhookSecret:
    """The secret that signs the webhooks of this API key's jobs, and of no other key's."""
    response.headers["Cache-Control"] = "no-store"
    config = service.config
    if not (config.api_keys and config.webhook_hosts):
        return WebhookSecret(secret=None)
    key = signing_key(config.webhook_secret, owner)
    return WebhookSecret(secret=f"whsec_{base64.b64encode(key).decode()}")
