"""Everything that the service and its commands read from the environment.

Each class reads only its own variables, so a stray one cannot stop a command that has no use
for it. Kubernetes, for one, sets PSNE_PORT to a URL.
"""

import os
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from psne.models.fields import refusal_of

from .errors import StartupError

Network = IPv4Network | IPv6Network

_BASE_URL = r"^https?://([\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d+)?(/[^?#\s]*)?$"
_REMEDIES = {
    "rate_limit": "give a whole number of requests a second, or 0 for no limit",
    "public_url": "give the address at which raters reach this server, "
    "such as https://psne.example.com, with no password, query or fragment",
}


class _Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PSNE_", env_ignore_empty=True)

    @classmethod
    def read(cls, **flags: Any) -> Self:
        """A flag that is not None takes the place of its variable."""
        try:
            return cls(**{name: flag for name, flag in flags.items() if flag is not None})
        except ValidationError as error:
            mistake = error.errors()[0]
            name = str(mistake["loc"][0])
            if name in flags:
                reason = f"{refusal_of(error.errors())}; check the options and the PSNE_ variables"
            else:
                remedy = _REMEDIES.get(name) or mistake["msg"].removeprefix("Value error, ")
                reason = f"PSNE_{name.upper()}: {remedy}"
            raise StartupError(reason) from None


class ClientConfig(_Config):
    url: str = "http://127.0.0.1:8000"


class ModelConfig(_Config):
    """For `psne judge`, under the names that OpenAI's own clients read."""

    model_config = SettingsConfigDict(env_prefix="OPENAI_")

    base_url: str = Field(default="", repr=False)
    api_key: str = Field(default="", repr=False)


class DatabaseConfig(_Config):
    # A URL can hold a password.
    database: str = Field(default="psne.db", repr=False)


class ServerConfig(DatabaseConfig):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default=1, ge=1, le=64)


class CompareConfig(ServerConfig):
    """Without a URL, the command starts a server."""

    url: str | None = None


def _networks(text: str) -> list[Network]:
    try:
        return list(map(ip_network, text.replace(",", " ").split()))
    except ValueError as error:
        raise ValueError(f"{error}; give a list like 10.0.0.0/8,127.0.0.1") from None


class AppConfig(_Config):
    rate_limit: int = Field(default=2000, ge=0, le=10**9)
    public_url: str | None = Field(default=None, pattern=_BASE_URL)
    # Those that webhooks may reach, beside the public internet.
    webhook_allowed_networks: Annotated[list[Network], NoDecode, BeforeValidator(_networks)] = (
        Field(default=[], validate_default=False)
    )


class LogConfig(_Config):
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"
    log_requests: bool = False


def postgres_password() -> str:
    """The driver reads it for itself. We need it only to keep it out of the logs."""
    return os.environ.get("PGPASSWORD", "")


def is_loopback(host: str) -> bool:
    """Names are not resolved: a name that points here today is how DNS rebinding works."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
