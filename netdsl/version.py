"""Which netdsl this is."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path


def installed_version() -> str:
    """Derived from git when the package was built."""
    try:
        return metadata.version("netdsl")
    except metadata.PackageNotFoundError:
        return "0+unknown"


@cache
def code_digest() -> str:
    """Changes with the code also where the version does not: in a checkout, or a build from an archive."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + b"\0" + (package / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:16]
