"""Copies the checkout and builds the copy, for benchmarks that change the source."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def copy_checkout(root: Path, folder: Path) -> None:
    """The cache of built modules is copied too, so that only changed modules are compiled."""
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "site", "*.so", "venv")
    for old in ("river_laser", "tests"):
        shutil.rmtree(folder / old, ignore_errors=True)
    shutil.copytree(root, folder, ignore=ignored, dirs_exist_ok=True)
    modules = Path("build", "modules")
    if (root / modules).exists():
        shutil.copytree(root / modules, folder / modules, dirs_exist_ok=True)


def build_core(folder: Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)
