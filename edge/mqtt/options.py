"""The options that say how to reach a broker. Light to import, so that help stays quick."""

import argparse
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

USER_VARIABLE = "VIGIL_MQTT_USER"
PASSWORD_VARIABLE = "VIGIL_MQTT_PASSWORD"


@dataclass(frozen=True, slots=True, kw_only=True)
class BrokerOptions:
    mqtt: str | None = field(default=None, repr=False)  # it may hold a password
    mqtt_user: str | None = None
    mqtt_password_file: Path | None = None
    mqtt_ca: Path | None = None
    mqtt_cert: Path | None = None
    mqtt_key: Path | None = None

    @classmethod
    def from_args(cls, args: argparse.Namespace) -> Self:
        return cls(**{option.name: getattr(args, option.name) for option in fields(cls)})


def add_broker_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("MQTT").add_argument
    add("--mqtt", metavar="URL", help="the broker: mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS")
    add("--mqtt-user", metavar="NAME", help=f"user name (default: ${USER_VARIABLE})")
    add("--mqtt-password-file", metavar="FILE", type=Path, help=f"holds the password (default: ${PASSWORD_VARIABLE})")
    add("--mqtt-ca", metavar="FILE", type=Path, help="trust this certificate authority, in place of the system's")
    add("--mqtt-cert", metavar="FILE", type=Path, help="client certificate")
    add("--mqtt-key", metavar="FILE", type=Path, help="its private key, if that is in a file of its own")
