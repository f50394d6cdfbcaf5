"""Compiles the modules of river_laser/_core. Everything else is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("river_laser", "_core")
WORKERS = min(os.cpu_count() or 1, 8)
# Only the modules with hot loops repay the time that full optimisation takes.
HOT = {"recursion", "lag_sums", "lags", "follower", "quantile_rows", "descent", "curvature"}
HOT |= {
    "dense",
    "programme",
    "simplex",
    "thinning",
    "novelty",
    "traces",
    "ladder",
    "baseline",
    "multiscale",
    "recent",
}
FLAGS = ["-g0", "-fno-math-errno", "-Wno-unused-function"]
PLAIN_PYTHON = {"__init__", "state"}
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
        include_dirs=[(CORE / job).as_posix() for job in ("common", "variance", "detect")],
        depends=[header.as_posix() for header in CORE.glob("*/*.h")],
        define_macros=MACROS,
        extra_compile_args=[] if sys.platform == "win32" else flags,
    )


sources = [path for path in sorted(CORE.glob("*/*.py")) if path.stem not in PLAIN_PYTHON]
setup(
    ext_modules=cythonize(
        [extension(source) for source in sources],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
        # Workers must be forked: one that is spawned would run this file again.
        nthreads=WORKERS if sys.platform == "linux" and sys.version_info < (3, 14) else 0,
    ),
    options={"build_ext": {"parallel": WORKERS}},
)
