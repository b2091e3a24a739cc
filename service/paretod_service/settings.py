"""A server's settings: flags first, then PARETOD_* variables, then the config file."""

import ipaddress
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from paretod.validation import Model, faults_of
from paretod_client.cli.files import blaming, read_document
from paretod_client.wrapper.folders import default_data_dir
from paretod_common.errors import InvalidInput, invalid, unexpected
from paretod_service.errors import CannotServe
from paretod_service.evaluators import Registered, register
from paretod_service.evaluators.plug_ins import paths_of
from paretod_workers.resources import StatedResources


def _lower_case(given: object) -> object:
    return given.lower() if isinstance(given, str) else given


def _check_secret(given: object) -> object:
    if not isinstance(given, str):  # the usual message would repeat it
        raise invalid("expected text in quotes")
    return given


_Secret = Annotated[str | None, BeforeValidator(_check_secret)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="PARETOD_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8765
    data_dir: Path = Field(default_factory=default_data_dir)
    redis_url: SecretStr | None = None
    ray_address: str | None = None
    token: SecretStr | None = None
    read_token: SecretStr | None = None
    tls_cert: Path | None = Field(None, description="Serve HTTPS with this certificate, followed by its chain.")
    tls_key: Path | None = None
    processes: Annotated[int, Field(ge=1, le=64)] = 1
    max_requests: Annotated[int, Field(ge=1)] = 2048
    search_processes: Annotated[int, Field(ge=1)] = max(8, os.cpu_count() or 1)
    search_seconds: Annotated[float, Field(gt=0, le=1e9)] = 600
    search_megabytes: Annotated[int, Field(ge=512, le=2**32)] = 4096
    files_store: str | None = Field(None, description="A folder, or s3://bucket/prefix.")
    files_trial_megabytes: Annotated[float, Field(gt=0, le=2**32)] = 256
    files_study_megabytes: Annotated[float, Field(gt=0, le=2**32)] = 10_240
    s3_endpoint: str | None = None
    s3_region: str = "us-east-1"
    s3_key_id: str | None = None
    s3_secret: SecretStr | None = None
    log_level: Annotated[Literal["debug", "info", "warning"], BeforeValidator(_lower_case)] = "info"
    resources: StatedResources = Field(
        {}, description="What a local Ray offers, beside the CPUs and GPUs it finds."
    )
    plug_ins: dict[str, Path] = Field({}, description="The file of each name like `gde3.py:GDE3` that may be used.")

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        if self.token is None and not is_loopback(self.host):
            raise invalid(
                f'"{self.host}" is open to other machines, so a token is needed: set PARETOD_TOKEN', "host"
            )
        for name, secret in {"token": self.token, "read_token": self.read_token}.items():
            if secret is not None and not re.fullmatch("[!-~]+", secret.get_secret_value()):
                raise invalid("expected printable ASCII characters and no space", name)
        if self.read_token is not None and self.token in (None, self.read_token):
            raise invalid("would restrict nobody, expected a different PARETOD_TOKEN beside it", "read_token")
        if self.tls_key is not None and self.tls_cert is None:
            raise invalid("missing, and tls_key is of no use without it", "tls_cert")
        return self

    @model_validator(mode="after")
    def _check_files_store(self) -> Self:
        if self.files_are_in_s3:
            secret = self.s3_secret.get_secret_value() if self.s3_secret else None
            for name, key in {"s3_key_id": self.s3_key_id, "s3_secret": secret}.items():
                if not re.fullmatch("[!-~]+", key or ""):
                    raise invalid(
                        f"a store in S3 needs it, in ASCII with no space: set PARETOD_{name.upper()}", name
                    )
            if not re.fullmatch(r"[\w-]+", self.s3_region, re.ASCII):
                raise unexpected(self.s3_region, 'a region such as "eu-west-1"', "s3_region")
            if not re.fullmatch(r"(https?://[\w.:\[\]-]+(/[\w./-]*)?)?", self.s3_endpoint or "", re.ASCII):
                raise invalid("expected an address like https://s3.example.org", "s3_endpoint")
        elif self.files_store is not None and re.match(r"\w+:|$", self.files_store):
            raise unexpected(self.files_store, "a folder's path, or s3://bucket/prefix", "files_store")
        return self

    @property
    def files_are_in_s3(self) -> bool:
        return re.match(r"s3://[\w.-]+(/|$)", self.files_store or "", re.ASCII) is not None


class _ConfigFile(Model):
    host: str | None = None
    port: int | None = None
    data_dir: str | None = None
    redis_url: _Secret = None
    ray_address: str | None = None
    token: _Secret = None
    read_token: _Secret = None
    tls_cert: str | None = None
    tls_key: str | None = None
    processes: int | None = None
    max_requests: int | None = None
    search_processes: int | None = None
    search_seconds: float | None = None
    search_megabytes: int | None = None
    files_store: str | None = None
    files_trial_megabytes: float | None = None
    files_study_megabytes: float | None = None
    s3_endpoint: str | None = None
    s3_region: str | None = None
    s3_key_id: str | None = None
    s3_secret: _Secret = None
    log_level: str | None = None
    resources: StatedResources | None = None
    plug_ins: list[str] = Field([])
    evaluators: dict[str, Any] = Field({})


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def load(config: Path | None, flags: Mapping[str, object]) -> tuple[Settings, dict[str, Registered]]:
    """The settings, and the evaluators that the config file registers. A flag of None was not given."""
    from_file, evaluators = {}, {}
    if config is not None:
        with blaming(config, InvalidInput):
            file = _ConfigFile.parse(read_document(config))
            from_file = file.model_dump(exclude_none=True, exclude={"evaluators"})
            for name in from_file.keys() & {"data_dir", "tls_cert", "tls_key"}:
                from_file[name] = config.parent / Path(from_file[name]).expanduser()
            if file.files_store and not re.match(r"\w+:", file.files_store):
                from_file["files_store"] = str(config.absolute().parent / Path(file.files_store).expanduser())
            from_file["plug_ins"] = paths_of(file.plug_ins, config.parent)
            for name in (name for name in file.plug_ins if name not in from_file["plug_ins"]):
                raise unexpected(name, 'a file and a name in it, such as "gde3.py:GDE3"', "plug_ins")
            for name, table in file.evaluators.items():
                evaluators[name] = register(table, config.parent, "evaluators", name)
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    try:
        settings = Settings(**from_file | EnvSettingsSource(Settings)() | given)
    except ValidationError as error:
        raise CannotServe(str(InvalidInput(*faults_of(error.errors())))) from None
    except SettingsError as error:
        if "plug_ins" in str(error):
            raise CannotServe('PARETOD_PLUG_INS: expected JSON such as {"a.py:A": "/srv/a.py"}') from None
        raise CannotServe('PARETOD_RESOURCES: expected JSON such as {"licence": 2}') from None
    return settings.model_copy(update={"data_dir": settings.data_dir.expanduser().absolute()}), evaluators
