"""Compiles the modules of river_laser/_core. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("river_laser", "_core")
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno"]

extensions = [
    Extension(
        f"river_laser._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[CORE.as_posix()],
        depends=[header.as_posix() for header in CORE.glob("*.h")],
        extra_compile_args=FLAGS,
    )
    for source in sorted(CORE.glob("*.py"))
    if source.stem != "__init__"
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": 2}},
)
