"""The secret with which a caller's receiver checks its webhooks."""

import base64

from fastapi import APIRouter, Request, Response

from pcut_service.routes.access import Owner
from pcut_service.schemas import WebhookSecret
from pcut_service.service import TheService
from pcut_service.unknown_parameters import parameter_warnings
from pcut_service.views.job import json_response
from pcut_service.webhooks.rules import signing_key

router = APIRouter(tags=["Jobs"])


@router.get("/webhook-secret", response_model=WebhookSecret)
async def get_webhook_secret(request: Request, service: TheService, owner: Owner) -> Response:
    """The secret that signs the webhooks of this API key's jobs, and of no other key's."""
    config, secret = service.config, None
    if config.api_keys and config.webhook_hosts:
        secret = f"whsec_{base64.b64encode(signing_key(config.webhook_secret, owner)).decode()}"
    return json_response(WebhookSecret(secret=secret), parameter_warnings(request.scope))
