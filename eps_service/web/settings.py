"""The ``EPS_*`` settings."""

from datetime import timedelta
from pathlib import Path

from pydantic import Field, FilePath, SecretStr
from pydantic_settings import SettingsConfigDict

from service_kit.web.settings import Period, Seconds, Settings


class PowerSettings(Settings):
    model_config = SettingsConfigDict(env_prefix="EPS_")

    port: int = Field(8002, ge=0, le=65535)
    data: Path = Path("eps-data")

    gas_token: SecretStr | None = None
    gas_token_file: FilePath | None = None

    every: Period = timedelta(minutes=15)
    grace_s: Seconds = 30
