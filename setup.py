"""Builds the Cython modules; everything else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Cython's own support code is built once, not into each module, which shortens a newcomer's wait.
SUPPORT = "sched_core._cython_support"

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        # No fused multiply-add, so that a seed gives the same answer on x86-64 and on a Pi.
        extra_compile_args=["-O3", "-g0", "-ffp-contract=off"],
    )
    for source in sorted(Path("sched_core").rglob("*.pyx"))
]
extensions.append(
    Extension(SUPPORT, ["sched_core/_cython_support.c"], extra_compile_args=["-O1", "-g0"])
)

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython",
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build_ext": {"parallel": True}},
)
