"""Check the source's types and imports, laid out as the wheel is: neither tool maps packages."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

root = Path(__file__).resolve().parent.parent
with tempfile.TemporaryDirectory() as tree:
    for folder in ("fastga", "kernels", "problems"):
        target = Path(tree, "fastga", "" if folder == "fastga" else folder)
        shutil.copytree(root / folder, target, ignore=shutil.ignore_patterns("__pycache__"))
    options = ["--config-file", root / "pyproject.toml", "--cache-dir", root / ".mypy_cache"]
    types = subprocess.call([sys.executable, "-m", "mypy", *options, "fastga"], cwd=tree)
    shutil.copy(root / "pyproject.toml", tree)
    imports = subprocess.call(["lint-imports", "--no-cache"], cwd=tree)
    sys.exit(types or imports)
