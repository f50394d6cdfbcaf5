"""Compiles the modules of river_laser/_core. Everything else is in pyproject.toml."""

import hashlib
import os
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from Cython.Build.Dependencies import create_dependency_tree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("river_laser", "_core")
WORKERS = min(os.cpu_count() or 1, 8)
# Only the modules with hot loops repay the time that full optimisation takes.
HOT = {"recursion", "lag_sums", "lags", "column_windows", "quantile_rows", "descent", "curvature"}
HOT |= {
    "dense",
    "programme",
    "simplex",
    "thinning",
    "views",
    "yardstick",
    "patterns",
    "distance",
    "chain",
    "segment",
    "dyadic_windows",
    "baseline",
    "multiscale",
    "recent",
}
FLAGS = ["-g0", "-fno-math-errno", "-Wno-unused-function"]
# pip builds in a new temporary folder each time, so finished modules are kept here.
CACHE = Path("build", "modules")
# Tracebacks and introspection of the core are not worth a third of its C.
MACROS = [("CYTHON_CLINE_IN_TRACEBACK", "0"), ("CYTHON_COMPRESS_STRINGS", "0")]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": False,
}


def extension(source):
    flags = ["-O3" if source.stem in HOT else "-O2", *FLAGS]
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[(CORE / job).as_posix() for job in ("common", "variance")],
        depends=[header.as_posix() for header in CORE.glob("*/*.h")],
        define_macros=MACROS,
        extra_compile_args=[] if sys.platform == "win32" else flags,
    )


def cached_copy(source):
    """Where the module is kept, under a digest of all that goes into it."""
    inputs = {
        Path(path).resolve() for path in create_dependency_tree().all_dependencies(str(source))
    }
    own = [path for path in inputs if path.is_relative_to(CORE.resolve())]
    files = [Path(__file__), *sorted(own), *sorted(CORE.glob("*/*.h"))]
    settings = [os.environ.get(name) for name in ("CC", "CFLAGS", "LDFLAGS", "ARCHFLAGS")]
    digest = hashlib.sha256(repr([sys.version, sysconfig.get_platform(), settings]).encode())
    for path in files:
        digest.update(path.read_bytes())
    return CACHE / f"{source.parent.name}.{source.stem}.{digest.hexdigest()[:16]}"


class CachingBuild(build_ext):
    def build_extension(self, ext):
        kept, built = copies[ext.name], Path(self.get_ext_fullpath(ext.name))
        built.parent.mkdir(parents=True, exist_ok=True)
        built.unlink(missing_ok=True)
        if kept.exists():
            shutil.copy(kept, built)
            return
        super().build_extension(ext)
        CACHE.mkdir(parents=True, exist_ok=True)
        for older in CACHE.glob(f"{kept.stem}.*"):
            older.unlink()
        os.replace(shutil.copy(built, kept.with_suffix(".part")), kept)


modules = {path: extension(path) for path in sorted(CORE.glob("*/*.py")) if path.stem != "__init__"}
copies = {module.name: cached_copy(path) for path, module in modules.items()}
ready = [module for module in modules.values() if copies[module.name].exists()]
translated = cythonize(
    [module for module in modules.values() if module not in ready],
    build_dir="build/cython",
    compiler_directives=DIRECTIVES,
    force=True,
    # Workers must be forked: one that is spawned would run this file again.
    nthreads=WORKERS if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
)
setup(
    ext_modules=[*translated, *ready],
    cmdclass={"build_ext": CachingBuild},
    options={"build_ext": {"parallel": WORKERS}},
)
