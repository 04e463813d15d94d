"""Solved layouts last on disk, and the memory that a layout needs is asked for first."""
import concurrent.futures
import os
import resource
import unittest

from harness import ProgramTest

CHIP = """A resonator and a qubit
.param lj=10n eps=11.45
.layout chip in out q
substrate eps_r={eps} t=100n bridge=[10u 3u]
place notch in out at=[0 0] name=readout
metal rect=[900u -500u 930u -200u] gap=20u
pin q at=[915u -490u]
bridge from=[50u -30u] to=[50u 30u]
.endlayout
.include tlsim:notch
X1 a b q chip
P1 a
P2 b
J1 q 0 lj={lj}
.poles 4g 9g qmin=100
"""


class Cache(ProgramTest):
    def solved(self, *arguments, cache="cache", **variables):
        environment = {**os.environ, "TLSIM_CACHE": cache, **variables}
        return self.tlsim("-", "--format", "json", *arguments, input=CHIP, env=environment).stdout

    def entries(self):
        """Each file's inode, which changes if it is written anew."""
        return {path: path.stat().st_ino for path in self.folder.rglob("*.solution")}

    def test_a_solution_is_found_again_and_is_the_same(self):
        plain = self.solved("-o", "plain.html", cache="off")
        self.assertEqual(self.entries(), {})
        with concurrent.futures.ThreadPoolExecutor(3) as pool:
            self.assertEqual(list(pool.map(lambda _: self.solved(), range(3))), [plain] * 3)
        first = self.entries()
        self.assertTrue(first)
        self.assertEqual(self.solved("-o", "cached.html", "--threads", "1"), plain)
        self.assertEqual(self.read("cached.html"), self.read("plain.html"))
        self.assertNotEqual(self.solved("--set", "lj=11n"), plain)
        self.assertLessEqual(first.items(), self.entries().items())
        large = [path for path in self.entries() if path.stat().st_size > 1e5]
        self.assertEqual(len(large), 1)

        whole = large[0].read_bytes()
        for damaged in whole[:len(whole) // 2], whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]:
            large[0].write_bytes(damaged)
            self.assertEqual(self.solved(), plain)
            self.assertEqual(large[0].read_bytes(), whole)
        self.assertEqual(self.solved("--set", "eps=11"), self.solved("--set", "eps=11", cache="off"))
        self.assertEqual(self.solved(cache=self.write("a file", "") + "/below"), plain)

    def test_it_lies_in_the_users_cache_folder(self):
        self.solved(cache="", XDG_CACHE_HOME=str(self.folder / "xdg"))
        self.assertEqual({path.parent for path in self.entries()}, {self.folder / "xdg/tlsim"})

    def test_a_layout_that_would_not_fit_is_refused(self):
        pixels = "".join(f"place lumped_detector n{k} n{k + 1} at=[{400 * k}u 0]\n" for k in range(64))
        netlist = ("Pixels\n.include tlsim:lumped_detector\n.layout chip n0 n64\n"
                   f"substrate eps_r=11.45 lk=20p\n{pixels}.endlayout\n"
                   "X1 a b chip\nP1 a\nP2 b\n.poles 3g 7g\n")
        result = self.tlsim("-", input=netlist, status=1,
                            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1500 << 20,) * 2))
        self.assertIn("GB more memory", result.stderr)


if __name__ == "__main__":
    unittest.main()
