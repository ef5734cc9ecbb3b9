"""Lets pip build the package (PEP 517) with make and the standard library alone, and so with no network."""
from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import subprocess
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HEADERS = "".join(path.read_text() for path in ROOT.glob("kernel/weft*.h"))
VERSION = re.findall(r'#define WEFT_VERSION "(.*)"', HEADERS)[0]
NAME = f"weft-{VERSION}"
METADATA = f"""Metadata-Version: 2.1
Name: weft
Version: {VERSION}
Summary: Cell-DEVS and Parallel DEVS on a Time Warp kernel
License: MIT
Requires-Python: >=3.9
Requires-Dist: numpy
"""
WHEEL = "Wheel-Version: 1.0\nGenerator: weft\nRoot-Is-Purelib: false\n"


def _record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def _make() -> dict[str, bytes]:
    """Builds in a scratch folder, unless WEFT_BUILD names one to reuse, and returns the package's files."""
    with tempfile.TemporaryDirectory() as scratch:
        build = ROOT / os.environ.get("WEFT_BUILD", scratch)
        inside = build.relative_to(ROOT) if build.is_relative_to(ROOT) else build
        subprocess.run(["make", "python", f"BUILD={inside}"], cwd=ROOT, check=True)
        files = filter(Path.is_file, sorted(build.glob("python/weft/*")))
        return {f"weft/{path.name}": path.read_bytes() for path in files}


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    files = _make()
    files[f"{NAME}.dist-info/METADATA"] = METADATA.encode()
    files[f"{NAME}.dist-info/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{NAME}.dist-info/WHEEL"] = f"{WHEEL}Tag: {tag}\n".encode()
    record = f"{NAME}.dist-info/RECORD"
    files[record] = ("".join(_record(*file) for file in files.items()) + f"{record},,\n").encode()
    with zipfile.ZipFile(Path(wheel_directory, f"{NAME}-{tag}.whl"), "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return f"{NAME}-{tag}.whl"


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    with tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive:
        for path in sorted(ROOT.iterdir()):
            if path.name not in ("build", "dist", "PKG-INFO") and not path.name.startswith("."):
                archive.add(path, f"{NAME}/{path.name}")
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(METADATA)
        archive.addfile(entry, io.BytesIO(METADATA.encode()))
    return f"{NAME}.tar.gz"
