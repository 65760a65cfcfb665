"""What an operator can set, read from `SEDLINK_*` variables. docs/operations.md lists them."""

from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from sedlink.errors import InputError

Role = Literal["encoder", "proxy", "decoder"]

DEFAULT_PORTS: dict[Role, int] = {"encoder": 8000, "proxy": 8001, "decoder": 8002}
MODULES: dict[Role, str] = {
    "encoder": "encoder_service",
    "proxy": "channel_proxy",
    "decoder": "decoder_service",
}

# A service that exits with one of these has said why, and would do the same if restarted.
EXIT_BAD_SETTING = 2
EXIT_PORT_TAKEN = 3
EXIT_BAD_DATA = 4
EXIT_NO_KERNEL = 5

MIB = 2**20
LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")


def _read_exponent(value: Any) -> Any:
    with suppress(ValueError):
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    return value


Names = Annotated[tuple[str, ...], NoDecode]
Count = Annotated[int, BeforeValidator(_read_exponent)]


class ServiceSettings(BaseSettings):
    """One class serves all three services, so that one environment can too."""

    model_config = SettingsConfigDict(env_prefix="SEDLINK_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int | None = Field(None, ge=1, le=65535)
    data: Path = Path("sedlink-data")
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    encoder_url: str = f"http://127.0.0.1:{DEFAULT_PORTS['encoder']}"
    proxy_url: str = f"http://127.0.0.1:{DEFAULT_PORTS['proxy']}"
    decoder_url: str = f"http://127.0.0.1:{DEFAULT_PORTS['decoder']}"
    stall_timeout_s: float = Field(10, gt=0, le=3600)

    token: str | None = Field(None, repr=False)
    allow_open: bool = False
    allowed_hosts: Names = LOOPBACK_HOSTS
    allowed_origins: Names = ()

    max_body_bytes: Count = Field(64 * MIB, gt=0)
    max_json_bytes: Count = Field(4 * MIB, gt=0)
    max_json_depth: Count = Field(16, ge=4, le=100)
    max_message_bytes: Count = Field(8 * MIB, gt=0)
    max_queue_bits: Count = Field(2**31, gt=0)
    max_links: Count = Field(256, gt=0)
    max_lanes: Count = Field(4096, gt=0)
    max_memory_bytes: Count = Field(2048 * MIB, gt=0)

    keep_frames: Count = Field(10_000_000, gt=0)
    keep_trace_bytes: Count = Field(256 * MIB, ge=0)
    keep_keys: Count = Field(100_000, gt=0, lt=2**63)
    keep_keys_s: float = Field(7 * 86400, gt=0)

    @property
    def auth_headers(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    @field_validator("allowed_hosts", "allowed_origins", mode="before")
    @classmethod
    def _split_names(cls, value: Any) -> Any:
        names = value.split(",") if isinstance(value, str) else value
        return [name.strip().rstrip("/").lower() for name in names if name.strip()]

    @field_validator("allowed_hosts")
    @classmethod
    def _keep_hosts(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(host_of, names))

    @field_validator("allowed_origins")
    @classmethod
    def _keep_origins(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(_origin_of, names))

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return str(value).strip().lower()

    @field_validator("encoder_url", "proxy_url", "decoder_url")
    @classmethod
    def _check_url(cls, value: str) -> str:
        parts = urlsplit(value.strip())
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError(f"{value!r} is not an address such as http://127.0.0.1:8001")
        return parts.geturl().rstrip("/")

    @field_validator("token")
    @classmethod
    def _check_token(cls, value: str | None) -> str | None:
        if value is not None and not (value and all("!" <= letter <= "~" for letter in value)):
            raise ValueError("a token travels in a header, so use printable ASCII and no spaces")
        return value

    @model_validator(mode="after")
    def _check_exposure(self) -> Self:
        if not (self.token or self.allow_open or is_loopback(self.host)):
            raise ValueError(
                f"listening on {self.host} would let in anyone who can reach it; "
                "set SEDLINK_TOKEN, or SEDLINK_ALLOW_OPEN=true if that is what you want"
            )
        return self


def load_settings(**overrides: Any) -> ServiceSettings:
    """The settings from the environment, with `overrides` on top."""
    try:
        return ServiceSettings(**overrides)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        name = f"SEDLINK_{str(first['loc'][0]).upper()}: " if first["loc"] else ""
        raise InputError(name + cause) from None


def host_of(address: str) -> str:
    """The host in a name, a Host header or a URL.

    >>> [host_of(address) for address in ("Box:8000", "http://box/", "[::1]:80", "::1")]
    ['box', 'box', '::1', '::1']
    """
    with suppress(ValueError):
        return str(ip_address(address))
    with suppress(ValueError):
        return urlsplit(address if "://" in address else f"//{address}").hostname or address
    return address


def _origin_of(url: str) -> str:
    """As a browser would send it: with no path, and no default port."""
    parts = urlsplit(url)
    default_port = {"http": ":80", "https": ":443"}.get(parts.scheme, "")
    return f"{parts.scheme}://{parts.netloc.removesuffix(default_port)}" if parts.netloc else url


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
