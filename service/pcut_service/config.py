"""The service's configuration. Each field is read from PCUT_<NAME>."""

import hashlib
import re
from dataclasses import fields
from typing import Annotated, Any

from pydantic import ByteSize, Field, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pcut_service.machine import memory_bytes
from pcut_service.webhooks.rules import host_and_port, read_secret
from pcut_tables.base.limits import ReadLimits
from pcut_tables.lake.addresses import Address

GIB = 2**30
# Under such a prefix, a path would not show whether the proxy has taken the prefix off.
OWN_FOLDERS = "jobs", "preview", "webhook-secret", "docs", "static", "healthz", "readyz", "metrics"
Size = Annotated[ByteSize, Field(gt=0)]
Words = Annotated[list[str], NoDecode]


def _spare_memory() -> int:
    """What is left once the libraries are loaded."""
    return max(memory_bytes() - GIB // 2, GIB // 8)


def owner_of(key: str) -> str:
    """The name under which an API key's jobs are stored."""
    return hashlib.sha256(key.encode()).hexdigest()[:32]


def _key_and_address(entry: str, name: str = "") -> tuple[str | None, Address]:
    found = re.fullmatch(r"(?i)(?!file://|s3://)(.+?)=((?:file|s3)://.*)", entry)
    return found and found[1], Address.parse(found[2] if found else entry, name)


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PCUT_", env_ignore_empty=True)

    api_keys: Words = Field([], repr=False)
    allowed_hosts: Words = []
    root_path: str = ""
    webhook_hosts: Words = []
    locations: Words = Field([], repr=False)  # An entry may begin with an API key and =.
    storage_wait_seconds: float = Field(60, ge=0, le=1e6)
    webhook_secret: str = Field("", repr=False)

    # A million rows by 100 columns, written as text with every digit, is about 2 GB.
    max_body_bytes: Size = ByteSize(4 * GIB)
    max_decompressed_bytes: Size = ByteSize(4 * GIB)
    max_rows: int = Field(10_000_000, ge=1)
    max_columns: int = Field(50_000, ge=1)
    max_json_depth: int = Field(32, ge=3, le=500)
    max_memory_bytes: Size = Field(default_factory=lambda: ByteSize(_spare_memory() * 3 // 4))
    max_graphs: int = Field(10_000, ge=1)
    max_job_seconds: float = Field(6 * 3600, gt=0, le=1e9)
    max_read_seconds: float = Field(3600, gt=0, le=1e7)
    max_queued_jobs: int = Field(1000, ge=1)
    max_models: int = Field(100, ge=0)
    model_versions: int = Field(5, ge=0, le=1000)
    max_model_bytes: Size = ByteSize(GIB // 4)
    upload_timeout_seconds: float = Field(60, gt=0)

    job_ttl_seconds: float = Field(7 * 24 * 3600, gt=0, le=1e10)
    readers: int = Field(2, ge=1)
    reader_wait_seconds: float = Field(15, ge=0)
    redis_max_bytes: Size = Field(default_factory=lambda: ByteSize(_spare_memory() // 2))

    @property
    def stated_redis_bytes(self) -> int | None:
        """The default says nothing of a Redis that is not ours."""
        return int(self.redis_max_bytes) if "redis_max_bytes" in self.model_fields_set else None

    @field_validator("root_path")
    @classmethod
    def _tidy(cls, path: str) -> str:
        parts = [part for part in path.strip().split("/") if part]
        if not all(re.fullmatch(r"(?!\.+$)[\w.~-]+", part, re.ASCII) for part in parts):
            raise ValueError("it must be a plain path, such as /pcut")
        if parts and parts[0] in OWN_FOLDERS:
            raise ValueError(f"/{parts[0]} is one of PCut's own paths")
        return "".join(f"/{part}" for part in parts)

    @field_validator("webhook_hosts")
    @classmethod
    def _plain_hosts(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            host_and_port(host)
        return hosts

    @field_validator("locations")
    @classmethod
    def _plain_addresses(cls, entries: list[str], info: ValidationInfo) -> list[str]:
        for number, entry in enumerate(entries, 1):
            key, _ = _key_and_address(entry, f"entry {number}")
            if key is not None and key not in info.data.get("api_keys", []):
                raise ValueError(f"entry {number} begins with a key that PCUT_API_KEYS lacks")
        return entries

    def locations_of(self, owner: str) -> list[Address]:
        """Those that are open to every key, and the owner's own."""
        entries = map(_key_and_address, self.locations)
        return [address for key, address in entries if key is None or owner_of(key) == owner]

    @field_validator("webhook_secret")
    @classmethod
    def _usable_secret(cls, secret: str, info: ValidationInfo) -> str:
        if secret or info.data.get("webhook_hosts"):
            read_secret(secret)
        return secret

    @field_validator("api_keys", "allowed_hosts", "webhook_hosts", "locations", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        words = [word.strip() for word in value.split(",") if word.strip()]
        if not words:  # A slip such as "," must not quietly leave the service open.
            raise ValueError("it lists nothing")
        return words

    @property
    def read_limits(self) -> dict[str, int]:
        return {limit.name: int(getattr(self, limit.name)) for limit in fields(ReadLimits)}
