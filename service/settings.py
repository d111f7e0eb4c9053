"""How the server is configured: by arguments, or else by PSNE_* variables."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class ServerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PSNE_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    # A URL can hold a password.
    database: str = Field(default="psne.db", repr=False)
    workers: int = Field(default=1, ge=1, le=64)
