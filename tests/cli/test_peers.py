"""ngspice, scikit-rf and GNU parallel, each for real."""
import subprocess
import sys
import unittest

import numpy
import skrf

from harness import ROOT, TLSIM, ProgramTest

sys.path.append(str(ROOT / "tests" / "bench"))
import circuits


class Ngspice(ProgramTest):
    def ngspice(self, deck):
        """The vectors of its raw file, by name."""
        subprocess.run(["ngspice", "-b", "-r", self.folder / "out.raw", deck], cwd=self.folder, check=True, capture_output=True)
        header, data = (self.folder / "out.raw").read_bytes().split(b"Binary:\n", 1)
        names = [line.split()[1] for line in header.decode().split("Variables:\n")[-1].splitlines()]
        points = int(header.split(b"No. Points:")[1].split()[0])
        return dict(zip(names, numpy.frombuffer(data, complex, points * len(names)).reshape(points, -1).T))

    def compare(self, result, peer, tolerance):
        numpy.testing.assert_allclose(result["f"], peer["frequency"].real, rtol=1e-11)
        if result["kind"] == "sp":
            s = numpy.array(result["s"]) @ [1, 1j]
            own = {f"v(s_{i + 1}_{k + 1})": s[:, i, k] for i in range(s.shape[1]) for k in range(s.shape[1])}
        else:
            own = {name: numpy.array(values) @ [1, 1j] for name, values in result["values"].items()}
        peer = {name.lower(): values for name, values in peer.items()}
        for name, values in own.items():
            expected = peer[name if name in peer else name[2:-1]]
            scale = 1 if result["kind"] == "sp" else abs(expected).max()
            numpy.testing.assert_allclose(values, expected, rtol=0, atol=tolerance * scale, err_msg=name)

    def test_the_benchmark_circuits(self):
        sweep = ".sp lin 401 4g 8g\n.end\n"
        for own, peer in ((circuits.array(100), circuits.array_for_ngspice(100)), (circuits.array_for_ngspice(5),) * 2,
                          (circuits.mesh(5),) * 2, (circuits.ladder(50),) * 2):
            self.compare(self.analysis("Title\n" + own + sweep), self.ngspice(self.write("peer.cir", "Title\n" + peer + sweep)), 1e-8)

    def test_its_decks_run_unchanged(self):
        decks = sorted((ROOT / "tests/cli/decks").glob("*.cir"))
        self.assertGreater(len(decks), 5)
        for deck in decks:
            with self.subTest(deck.name):
                self.compare(self.json(deck)["runs"][0]["analyses"][0], self.ngspice(deck), 1e-9)

    def test_parts_of_values_are_what_it_prints(self):
        deck = "Title\nV1 a 0 ac 2 30\nR1 a b 1k\nC1 b 0 1n\n.ac lin 3 100k 200k\n.print ac {}\n.end\n"
        for probe in ("vm(b)", "vp(b)", "vdb(b)", "vr(b)", "vm(a,b)"):
            own = self.analysis(deck.format(probe))["values"][probe][0]
            printed = subprocess.run(["ngspice", "-b", "in.net"], cwd=self.folder, capture_output=True, text=True).stdout
            self.assert_near(own, float(next(line for line in printed.splitlines() if line.startswith("0\t")).split()[2]), 1e-5)


class ScikitRf(ProgramTest):
    def test_it_reads_back_touchstone(self):
        for ports, unequal in ((1, False), (2, False), (2, True), (5, False), (5, True)):
            z0 = [30 + 7 * k if unequal else 75 for k in range(ports)]
            # The controlled source makes S21 differ from S12.
            cards = "".join(f"P{k + 1} n{k} z0={z0[k]}\nT{k} n{k} hub z0=60 td={17 + 5 * k}p\n" for k in range(ports)) + "G1 hub 0 n0 0 3m\n"
            sweep = self.analysis(f"! Port Impedance 1 2\n{cards}.sp dec 3 1g 10g", "-o", f"o.s{ports}p", "-o", "o.ts")
            self.assertEqual("[Version] 2.0" in self.read(f"o.s{ports}p"), unequal)
            for name in (f"o.s{ports}p", "o.ts"):
                with self.subTest(name=name, ports=ports, unequal=unequal):
                    # Version 2 demands this line, and Debian's scikit-rf 0.15 stumbles over it. It takes that order anyway.
                    self.write(name, self.read(name).replace("[Two-Port Data Order] 21_12\n", ""))
                    network = skrf.Network(str(self.folder / name))
                    numpy.testing.assert_array_equal(network.f, sweep["f"])
                    numpy.testing.assert_array_equal(network.s, numpy.array(sweep["s"]) @ [1, 1j])
                    self.assertEqual([float(z) for z in skrf.io.Touchstone(str(self.folder / name)).reference], z0)


class Parallel(ProgramTest):
    def test_it_runs_the_shards_of_a_study(self):
        self.write("in.net", "Title\nL1 a 0 {gauss(1n, 0.1, 3)}\nC1 a 0 1p\nP1 a z0=9k\n.poles 1g 9g\n.mc 50 spacing=1k")
        subprocess.run(["parallel", "--halt", "now,fail=1", TLSIM, "in.net --quiet --threads 1 --shard {}/4 -o s{}.json", ":::", *"1234"],
                       cwd=self.folder, check=True, stdin=subprocess.DEVNULL)
        self.assertEqual(self.json("merge", *self.folder.glob("s*.json")), self.json("in.net"))


if __name__ == "__main__":
    unittest.main(warnings="ignore")  # scikit-rf leaves its files open
