"""The settings that every service has. Each is an environment variable behind a prefix."""

import re
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, FilePath, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from service_kit.errors import InputError

_SECONDS = {"s": 1, "m": 60, "h": 3600}


def _period(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value == "off":
        return None
    match = re.fullmatch(r"([0-9]{1,5}) ?([smh])", value.strip())
    if not match or not 1 <= (seconds := int(match[1]) * _SECONDS[match[2]]) <= 86400:
        raise ValueError("should be a period from 1s to 24h, such as 15m, or off")
    return timedelta(seconds=seconds)


Period = Annotated[timedelta | None, BeforeValidator(_period)]
Seconds = Annotated[float, Field(ge=0, le=86400)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_ignore_empty=True, frozen=True)

    case: str | None = None
    host: str = "127.0.0.1"
    port: int = Field(ge=0, le=65535)
    data: Path
    database_url: SecretStr | None = None
    keep_days: float = Field(30, gt=0, le=15_000)

    operator_token: SecretStr | None = None
    operator_token_file: FilePath | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    tls_client_ca: FilePath | None = None

    every: Period = None
    fresh_s: Seconds = 300

    max_body_bytes: int = Field(16 * 2**20, gt=0)
    max_queue: int = Field(64, gt=0)
    solve_timeout_s: Seconds = Field(600, gt=0)
    wait_s: Seconds = 30

    @classmethod
    def variable(cls, field: str) -> str:
        return f"{cls.model_config['env_prefix']}{field}".upper()

    @classmethod
    def load(cls, **options: Any) -> Self:
        """The command's options over the environment. No error shows a value: it may be secret."""
        given = {name: value for name, value in options.items() if value is not None}
        try:
            return cls(**given)
        except ValidationError as error:
            lines = []
            for problem in error.errors():
                field = str(problem["loc"][0])
                name = f"--{field.removesuffix('_s')}" if field in given else cls.variable(field)
                cause = re.sub(r"^(Input|Value error,) ", "", problem["msg"])
                lines.append(f"{name}: {cause[0].lower()}{cause[1:]}")
            raise InputError("\n".join(lines)) from None
