"""Builds the C++ evaluator. The package's metadata is in pyproject.toml."""

import os
from pathlib import Path

from setuptools import setup
from torch.utils.cpp_extension import BuildExtension, CppExtension

COMPILE = [
    "-O3",
    "-g0",
    "-fvisibility=hidden",
    # Neither of these changes a result; both let loops vectorise.
    "-fno-math-errno",
    "-fno-trapping-math",
    "-ffp-contract=fast",
    # Python's own flags define signed overflow, which slows loops and hides it from the sanitizer.
    "-fno-wrapv",
    # The stable ABIs of torch 2.10 and Python 3.10, so one build loads on later releases.
    "-DTORCH_TARGET_VERSION=0x020a000000000000",
    "-DPy_LIMITED_API=0x030A0000",
]
LINK: list[str] = []
if os.environ.get("REGSTAR_SANITIZE"):
    LINK = ["-fsanitize=address,undefined"]
    COMPILE += [*LINK, "-O1", "-g1", "-fno-sanitize-recover=all"]


def sources(*patterns: str) -> list[str]:
    return sorted(str(path) for pattern in patterns for path in Path("csrc").rglob(pattern))


setup(
    ext_modules=[
        CppExtension(
            "regstar_torch._C",
            sources("*.cpp"),
            include_dirs=[str(Path("csrc").resolve())],
            depends=sources("*.h", "*.inl"),
            extra_compile_args={"cxx": COMPILE},
            extra_link_args=LINK,
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildExtension},
    options={"bdist_wheel": {"py_limited_api": "cp310"}},
)
