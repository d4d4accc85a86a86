"""Which code was measured, and on what."""

import os
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

from bench.settings import ROOT, cores

PEER_PACKAGES = ["duckdb", "python-sat", "clingo", "problog"]


def commit() -> str:
    def git(*arguments: str) -> str:
        done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=False)
        return done.stdout.decode().strip()

    changed = git("status", "--porcelain", "--", "crates", "bench", "Cargo.toml")
    head = git("rev-parse", "--short=10", "HEAD") or "unknown"
    return f"`{head}`" + (" with uncommitted changes" if changed else "")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = ", ".join(f"{name} {version(name)}" for name in PEER_PACKAGES)
    return (
        f"{model[1] if model else platform.processor()}, {cores()} cores, {memory:.0f} GiB, "
        f"{platform.system()} {platform.machine()}; Python {platform.python_version()}, {packages}"
    )
