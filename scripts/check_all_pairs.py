"""Align every motion in ../shared/data to every rig, through both loaders, and check each result."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    arguments = ["-n", "auto", "-q", "--all-pairs", "tests/test_real_pairs.py", *sys.argv[1:]]
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", *arguments], cwd=Path(__file__).parent.parent))
