"""Names the machine, the adapter and the build that the figures are from."""

import hashlib
import os
import platform
import re
from pathlib import Path

from program import Supple


def build_digest(program: Path) -> str:
    return hashlib.sha256(program.read_bytes()).hexdigest()[:12]


def describe(supple: Supple) -> dict[str, str]:
    version = supple.start([supple.program, "--version"], {}).stdout.strip()
    return {
        "processor": f"{processor()}, {os.cpu_count()} cores",
        "system": f"{platform.system()} on {platform.machine()}",
        "GPU adapter": adapter(supple),
        "program": f"{version}, whose SHA-256 begins with `{build_digest(supple.program)}`",
    }


def processor() -> str:
    details = Path("/proc/cpuinfo")
    found = re.search(r"^model name\s*: (.+)", details.read_text(), re.MULTILINE) if details.exists() else None
    return found[1] if found else platform.processor()


def adapter(supple: Supple) -> str:
    if not supple.adapter:
        return "None"
    kind = "software" if supple.adapter["software"] else "hardware"
    return "{name}, a {kind} adapter, through {backend} with the driver {driver}".format(kind=kind, **supple.adapter)
