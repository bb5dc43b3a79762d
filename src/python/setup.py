"""Builds libroundbook from the tree around this folder, and puts it in the package."""

import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parents[2]


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        build = Path(os.environ.get("ROUNDBOOK_BUILD", ROOT / "build"))
        library = os.path.relpath(build / "libroundbook.so", ROOT)
        make = ["make", f"-j{os.cpu_count()}", f"BUILD={os.path.dirname(library)}", library]
        if shutil.which("make") is None or subprocess.run(make, cwd=ROOT).returncode != 0:
            raise SystemExit(
                "libroundbook did not build; run `deploy/install-packages library` first"
            )
        shutil.copy(ROOT / library, Path(self.build_lib, "roundbook"))
        shutil.copy(ROOT / "LICENSE", Path(self.build_lib, "roundbook"))


class WithNativeCode(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    version=re.findall(r'RBK_VERSION "(.*)"', (ROOT / "include/roundbook/version.h").read_text())[
        0
    ],
    cmdclass={"build_py": BuildWithLibrary},
    distclass=WithNativeCode,
    # The library is loaded through ctypes, so one wheel serves every later Python.
    options={"bdist_wheel": {"py_limited_api": "cp311", "plat_name": sysconfig.get_platform()}},
)
