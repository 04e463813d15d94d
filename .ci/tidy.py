"""Runs clang-tidy on every unit that is compiled in a build folder, the largest first."""
import concurrent.futures
import json
import os
import pathlib
import subprocess
import sys

folder = pathlib.Path(sys.argv[1])
config = pathlib.Path(__file__).resolve().parent.parent / ".clang-tidy"
units = [pathlib.Path(unit["file"]) for unit in json.loads((folder / "compile_commands.json").read_text())]


def check(unit):
    # From version 22 on, it skips the headers of Eigen and Boost, which halves its time.
    command = ["clang-tidy-22", "--quiet", f"--config-file={config}", "-p", folder, unit]
    result = subprocess.run(command, capture_output=True, text=True)
    print(result.stdout, end="", flush=True)
    return result.returncode == 0


with concurrent.futures.ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
    passed = list(pool.map(check, sorted(units, key=lambda unit: "unity" not in unit.name)))
print(f"clang-tidy: {sum(passed)} of {len(passed)} units are clean")
sys.exit(not all(passed))
