"""`pip install` from a git URL works with the checkout gone."""

import shutil
import subprocess
import sys

from harness import ROOT, environment

USE = "import roundbook; print(roundbook.__file__, roundbook.Key.generate('key').public)"


def test_pip_installs_the_package_with_its_library_from_git(tmp_path):
    def run(*words):
        env = environment(tmp_path, CFLAGS="-O0", PYTHONPATH=str(tmp_path / "site"))
        return subprocess.run(
            words, cwd=tmp_path, env=env, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    run("git", "clone", "--quiet", ROOT, "clone")
    url = f"git+file://{tmp_path}/clone#subdirectory=src/python"
    run(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", "site", url)
    shutil.rmtree(tmp_path / "clone")
    path, key = run(sys.executable, "-c", USE).split()
    assert path.startswith(str(tmp_path / "site")) and len(key) == 66
