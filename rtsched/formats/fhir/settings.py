"""What a clinic's `[fhir]` section may say."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

VARIAN = "http://varian.com/fhir/"
_THIS_COMPUTER = ("localhost", "127.0.0.1", "::1")


def _address(url: str) -> str:
    parts = urlsplit(url)
    is_private = parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _THIS_COMPUTER)
    if not (is_private and parts.hostname and parts.port != 0 and url.isprintable() and " " not in url):
        raise ValueError("should be an address that begins with https://")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("takes no password and no query; secrets come from the environment")
    return url.rstrip("/")


def _service(own_id: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9.-]{0,64}", own_id):
        raise ValueError("should be the id alone: what follows HealthcareService/ in its address")
    return own_id


Address = Annotated[str, AfterValidator(_address)]
Code = Annotated[str, Field(pattern=r"^\S+( \S+)*$")]


class FhirSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    url: Address | None = None
    profile: Literal["r4", "aria"] = "r4"
    token_url: Address | None = None
    scope: str = ""
    ca_file: str = ""
    timeout: float = Field(default=30, gt=0, le=600)
    patient_system: str = ""
    activity: Code = "Treatment"
    activity_category: Code = "Treatment"
    service: Annotated[str, AfterValidator(_service)] = ""
    phases: dict[str, Literal["own", "after", "within"]] = {}

    @model_validator(mode="after")
    def _has_service(self) -> Self:
        if self.is_aria and self.url and not self.service:
            raise ValueError("ARIA needs `service`, the id of the department's HealthcareService")
        return self

    @property
    def is_aria(self) -> bool:
        return self.profile == "aria"

    @property
    def patient_identifier(self) -> str:
        """The system of the identifier by which the clinic names patients; empty for the resource's id."""
        return self.patient_system or (f"{VARIAN}identifier/Patient/ARIAID1" if self.is_aria else "")
