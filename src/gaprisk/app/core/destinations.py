"""The settings that say where notifications go. A URL can hold a password, so no message repeats one."""

import base64
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationInfo
from pydantic_settings import NoDecode

_SHORTEST_KEY = 16
_HOW = 'Make one with: echo "whsec_$(openssl rand -base64 32)"'


def signing_key(secret: SecretStr) -> bytes:
    """The bytes of a secret in the Standard Webhooks format."""
    return base64.b64decode(secret.get_secret_value().strip().removeprefix("whsec_"), validate=True)


def _split(value: Any) -> Any:
    """At white space, since a URL can hold commas."""
    return list(dict.fromkeys(value.split())) if isinstance(value, str) else value


def _check_webhooks(urls: tuple[str, ...]) -> tuple[str, ...]:
    for number, url in enumerate(urls, 1):
        if not _is_web_address(url):
            raise ValueError(f"URL {number} is not one such as https://host/path. Separate URLs with spaces")
    return urls


def _is_web_address(url: str) -> bool:
    import httpx

    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        return False
    return address.scheme in ("http", "https") and bool(address.host) and ",http" not in url


def _check_secret(secret: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
    if secret is None:
        if info.data.get("webhook_urls"):
            raise ValueError(f"Webhooks are signed, so they need a secret. {_HOW}")
        return None
    try:
        length = len(signing_key(secret))
    except ValueError:
        length = 0
    if length < _SHORTEST_KEY:
        raise ValueError(f"Give whsec_ and then at least {_SHORTEST_KEY} bytes in base64. {_HOW}")
    return secret


def _check_apprise(urls: tuple[str, ...]) -> tuple[str, ...]:
    for number, url in enumerate(urls, 1):
        from apprise import Apprise

        if Apprise.instantiate(url) is None:
            raise ValueError(f"URL {number} is not one that Apprise knows, such as mailtos://user:pass@host")
    return urls


_Urls = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split), Field(repr=False)]
WebhookUrls = Annotated[_Urls, AfterValidator(_check_webhooks)]
WebhookSecret = Annotated[SecretStr | None, AfterValidator(_check_secret)]
AppriseUrls = Annotated[_Urls, AfterValidator(_check_apprise)]
