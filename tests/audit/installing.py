"""A folder as an installer leaves it."""

import hashlib
from base64 import urlsafe_b64encode


def write_manifest(site):
    """The RECORD of the files in the folder, in the form of the wheel specification."""
    lines = []
    for path in sorted(site.rglob("*.*")):
        if path.is_file() and path.suffix != ".pyc":
            digest = urlsafe_b64encode(hashlib.sha256(path.read_bytes()).digest()).rstrip(b"=")
            name = path.relative_to(site).as_posix()
            lines.append(f"{name},sha256={digest.decode()},{path.stat().st_size}\n")
    (info := site / "casmi_ref-0.1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: casmi-ref\nVersion: 0.1.0\n")
    (info / "RECORD").write_text("".join(lines))
