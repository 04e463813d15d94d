"""Installs the Python module offline into a fresh environment, and does what the manual shows first."""
import os
import pathlib
import re
import subprocess
import sys
import tempfile
import unittest
import xml.dom.minidom

ROOT = pathlib.Path(__file__).resolve().parents[2]


class Pip(unittest.TestCase):
    def call(self, *command):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        result = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return result.stdout

    def test_from_a_fresh_environment_to_a_plot(self):
        self.folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.call(sys.executable, "-m", "venv", "--system-site-packages", "env")
        self.call("env/bin/pip", "install", "--no-index", "--no-build-isolation", "--config-settings",
                  "build-dir=build", ROOT)
        lines = re.search(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.M | re.S)[1]
        self.assertLessEqual(len(lines.splitlines()), 10)
        (self.folder / "netlists").symlink_to(ROOT / "netlists")
        (self.folder / "first.py").write_text(lines)
        self.assertIn("6.5000 GHz, Q = 8000", self.call("env/bin/python", "first.py"))
        self.assertIn("S21", xml.dom.minidom.parse(str(self.folder / "resonator.svg")).toxml())

        # A user's type checker sees the annotations.
        (self.folder / "typed.py").write_text(lines + "reveal_type(design.poles(4e9, 8e9)[0].q)\n")
        checked = self.call(sys.executable, "-m", "mypy", "--strict", "--python-executable", "env/bin/python",
                            "typed.py")
        self.assertIn('Revealed type is "builtins.float"', checked)
