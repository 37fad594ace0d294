"""The ``NGS_*`` settings."""

from pathlib import Path

from pydantic import AnyHttpUrl, Field, FilePath, SecretStr, field_validator
from pydantic_settings import SettingsConfigDict

from ngs_service.region.result import MethodName
from service_kit.web.settings import Seconds, Settings


class GasSettings(Settings):
    model_config = SettingsConfigDict(env_prefix="NGS_")

    port: int = Field(8001, ge=0, le=65535)
    data: Path = Path("ngs-data")

    method: MethodName = "certified"
    workers: int | None = Field(None, ge=1, le=1024)
    deadline_s: Seconds | None = None
    cluster: str | None = None
    warm_start: bool = False  # off, so that a window's stored case alone gives its result again

    lead_s: Seconds = 60

    eps_url: AnyHttpUrl | None = None
    eps_token: SecretStr | None = None
    eps_token_file: FilePath | None = None
    eps_ca: FilePath | None = None
    eps_cert: FilePath | None = None
    eps_key: FilePath | None = None

    @field_validator("eps_url")
    @classmethod
    def _check_plain(cls, url: AnyHttpUrl | None) -> AnyHttpUrl | None:
        if url and (url.username or url.password or url.query or url.fragment):
            raise ValueError("should hold no user, password, query or fragment")
        return url
