"""The operator's destinations, and one attempt to reach each kind."""

import base64
import hashlib
import hmac
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import httpx

from gaprisk.app.core.destinations import signing_key
from gaprisk.app.core.settings import Settings
from gaprisk.app.notifications.schemas import NotificationEvent

TIMEOUT_SECONDS = 10
_tls = cache(httpx.create_ssl_context)
_MENTION = re.compile(r"(?<!\w)@|<(?=[!@#])")


class DeliveryError(Exception):
    """An attempt failed. The message is shown to every key, so it never holds the URL."""


@dataclass(frozen=True)
class Destination:
    name: str
    send: Callable[[NotificationEvent], None]


def destinations(settings: Settings) -> dict[str, Destination]:
    """By the digest of the URL, so that a delivery keeps its destination when a setting is reordered."""
    by_url = {
        url: Destination(f"{url.partition(':')[0]} {number}", partial(_send_by_apprise, url))
        for number, url in enumerate(settings.apprise_urls, 1)
    }
    if settings.webhook_secret:
        key = signing_key(settings.webhook_secret)
        for number, url in enumerate(settings.webhook_urls, 1):
            by_url[url] = Destination(f"webhook {number}", partial(_post_webhook, url, key))
    return {hashlib.sha256(url.encode()).hexdigest(): destination for url, destination in by_url.items()}


def _post_webhook(url: str, key: bytes, event: NotificationEvent) -> None:
    """Signed as Standard Webhooks specifies. No redirect is followed, and no answer's body is read."""
    body, sent_at = event.model_dump_json().encode(), str(int(time.time()))
    signature = hmac.digest(key, f"{event.id}.{sent_at}.".encode() + body, "sha256")
    headers = {
        "Content-Type": "application/json",
        "webhook-id": event.id,
        "webhook-timestamp": sent_at,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    try:
        with httpx.stream(
            "POST", url, content=body, headers=headers, timeout=TIMEOUT_SECONDS, verify=_tls()
        ) as response:
            if not response.is_success:
                raise DeliveryError(f"The receiver answered {response.status_code}.")
    except httpx.TimeoutException as error:
        raise DeliveryError(f"The receiver did not answer within {TIMEOUT_SECONDS} s.") from error
    except httpx.ConnectError as error:
        raise DeliveryError(f"The receiver cannot be reached: {error}.") from error
    except httpx.HTTPError as error:
        raise DeliveryError(f"The connection failed with {type(error).__name__}.") from error


def _send_by_apprise(url: str, event: NotificationEvent) -> None:
    from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

    tones = {
        "limit.cleared": NotifyType.SUCCESS,
        "run.doubtful_data": NotifyType.WARNING,
        "test": NotifyType.INFO,
    }
    # With no images, a message makes its reader fetch nothing from another site.
    asset = AppriseAsset(
        app_id="gaprisk", app_desc="gaprisk", app_url="", image_url_mask="", image_url_logo=""
    )
    sender = Apprise(asset=asset)
    sender.add(Apprise.instantiate(url, asset) or [])
    title, body = map(_without_mentions, (event.title, event.message))
    if not sender.notify(body, title, tones.get(event.type, NotifyType.FAILURE), NotifyFormat.TEXT):
        raise DeliveryError("The message was not accepted. The worker's log gives the cause.")


def _without_mentions(text: str) -> str:
    """A zero-width space keeps a schedule named @everyone from calling everyone."""
    return _MENTION.sub("\\g<0>\u200b", text)
