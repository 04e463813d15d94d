#!/usr/bin/env python3
"""Times whole processes of tlsim beside ngspice, and prints a table in Markdown. It needs the build of tests/run."""
import argparse
import json
import os
import pathlib
import shutil
import statistics
import subprocess
import tempfile
import time

import circuits
import finite_elements

os.environ["TLSIM_CACHE"] = "off"
BUILD = pathlib.Path(__file__).resolve().parents[2] / "build"
TLSIM = os.environ.get("TLSIM", BUILD / "tlsim")


class Bench:
    def __init__(self, folder, repeats):
        self.folder, self.repeats = pathlib.Path(folder), repeats

    def measure(self, command, cards):
        """The median time in s. Short runs are repeated more often, and long ones less."""
        (self.folder / "in.net").write_text(f"Benchmark\n{cards}\n.end\n")
        times = []
        while len(times) < self.repeats or (sum(times) < 0.2 * self.repeats and self.repeats > 1):
            start = time.perf_counter()
            subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            times.append(time.perf_counter() - start)
            if sum(times) > 8 * self.repeats:
                break
        return statistics.median(times)

    def ngspice(self, cards):
        return self.measure(["ngspice", "-b", "-r", "out.raw", "in.net"], cards)

    def tlsim(self, cards, output="out.s2p"):
        self.command = [TLSIM, "in.net", "--quiet", "-o", output]
        return self.measure(self.command, cards)

    def in_turns(self, small, large):
        """The time of the large netlist, and its ratio to the small one's. They alternate, since a machine's speed drifts."""
        once = Bench(self.folder, 1)
        pairs = [(self.tlsim(small, "out.json"), once.tlsim(large, "out.json")) for _ in range(self.repeats)]
        self.command = once.command
        return statistics.median(b for _, b in pairs), statistics.median(b / a for a, b in pairs)

    def megabytes(self):
        """The peak of the last tlsim command. GNU time starts it from a small process, whose size would count too."""
        result = subprocess.run(["/usr/bin/time", "-f", "%M", *self.command], cwd=self.folder, capture_output=True, text=True)
        return int(result.stderr.split()[-1]) / 1000

    def last_run(self):
        return json.loads((self.folder / "out.json").read_text())["runs"][0]

    def last_poles(self):
        """Their count must be confirmed."""
        result = self.last_run()["analyses"][0]
        assert result["complete"]
        return result["poles"]

    def poles(self, cards):
        """The time, and the poles."""
        return self.tlsim(cards, "out.json"), self.last_poles()


def row(work, seconds, beside):
    print(f"| {work} | {seconds * 1000:.3g} ms | {beside} |" if seconds < 1 else f"| {work} | {seconds:.3g} s | {beside} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small circuits, once each, only to see that it all runs")
    parser.add_argument("--peer", action="store_true", help="also solves the transmon by Gmsh and GetDP, which takes minutes")
    parser.add_argument("--large", action="store_true", help="also 100 resonators and 32 detectors in one layout, which take two minutes and 4 GB")
    parser.add_argument("--masks", type=pathlib.Path, help="a folder with sqms.net, usc4q.net and their masks, which are then timed too")
    options = parser.parse_args()
    quick = options.quick
    if subprocess.run(["cmake", "--build", BUILD, "--target", "cross_section_benchmark"], stdout=subprocess.DEVNULL).returncode:
        parser.error("the benchmark of cross-sections could not be built; run tests/run first")
    n, points = (4, 101) if quick else (100, 10001)
    sweep = f".sp lin {points} 4g 8g"
    print("| Work | tlsim | Beside it |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        bench, once = Bench(folder, 1 if quick else 5), Bench(folder, 1)

        def versus(work, own, peer):
            own_time, peer_time = bench.tlsim(own + sweep), bench.ngspice(peer + sweep)
            row(work, own_time, f"{peer_time / own_time:.0f} times faster than ngspice ({peer_time:.3g} s)")
            return peer_time

        reference = versus(f"Sweep, {n} resonators", circuits.array(n), circuits.array_for_ngspice(n))
        versus("Sweep, 1 resonator", circuits.array(1), circuits.array_for_ngspice(1))
        side = 3 if quick else 12
        versus(f"Sweep, mesh of {side} × {side} nodes", circuits.mesh(side), circuits.mesh(side))
        versus(f"Sweep, LC ladder of {10 * n} sections", circuits.ladder(10 * n), circuits.ladder(10 * n))

        def in_clocks(work, seconds):
            row(work, seconds, f"{seconds / reference:.2g} clocks")

        def in_turns_with_clock(netlists, runner, output):
            """The time of each, and that in clocks. They alternate with ngspice, since a machine's speed drifts."""
            rounds = []
            for _ in range(bench.repeats):
                clock = once.ngspice(circuits.array_for_ngspice(n) + sweep)
                times = [runner.tlsim(cards, output) for cards in netlists]
                rounds.append([(seconds, seconds / clock) for seconds in times])
            return [tuple(map(statistics.median, zip(*pairs))) for pairs in zip(*rounds)]

        losses = ("tand", "r", "causal", "rho")
        measured = in_turns_with_clock([circuits.array(n, loss) + sweep for loss in losses], Bench(folder, min(bench.repeats, 2)), "out.s2p")
        for loss, (seconds, clocks) in zip(losses, measured):
            row(f"Sweep, {n} resonators with `{loss}`", seconds, f"{1 / clocks:.0f} times faster than ngspice without loss")
        small, large = (bench.tlsim(circuits.star(count) + ".sp lin 11 4g 8g", "out.s1p") for count in (20 * n, 200 * n))
        row(f"Sweep of 11 points, a node with {200 * n} elements", large, f"{large / small:.1f} times the time of {20 * n}")

        for count, card in ((10 * n, ".poles 4g 8g qmin=5000"), (n, ".poles 4g 8g")):
            seconds, poles = bench.poles(circuits.array(count) + card)
            assert [pole["where"][0]["element"] for pole in poles if pole["q"] > 5000] == [f"Ts{i}" for i in range(count)]
            in_clocks(f"`{card}`, {count} resonators", seconds)

        side = 3 if quick else 10
        seconds, poles = bench.poles(circuits.kagome(side) + ".poles 5g 7g")
        assert len(poles) == 3 * side**2
        in_clocks(f"`.poles`, Kagome lattice of {len(poles)} resonators", seconds)

        side = 2 if quick else 32
        [(seconds, clocks)] = in_turns_with_clock([circuits.transmon_lattice(side, min(side, 8)) + ".poles 3g 9g"], once, "out.json")
        poles = bench.last_poles()
        assert len(poles) == 5 * side**2 - 2 * side
        row(f"`.poles`, {side**2} transmons, {len(poles)} modes", seconds, f"{clocks:.2g} clocks")

        large, ratio = bench.in_turns(*(circuits.detectors(count) + ".poles 4g 8g qmin=1000" for count in (4 * n, 40 * n)))
        assert len(bench.last_poles()) >= 40 * n
        row(f"`.poles`, {40 * n} detectors", large, f"{ratio:.0f} times the time of {4 * n}")

        seconds, poles = bench.poles(circuits.behind_cable(20) + ".poles 4g 8g")
        in_clocks(f"`.poles`, a resonator behind 20 m of cable, {len(poles)} modes", seconds)

        side = 2 if quick else 10
        seconds = bench.tlsim(circuits.transmon_lattice(side, side) + ".kerr 3g 9g", "out.json")
        result = bench.last_run()["analyses"][0]
        assert sum(row[m] > 1e8 for m, row in enumerate(result["chi_dressed"])) == side**2
        in_clocks(f"`.kerr`, {side**2} transmons, {len(result['poles'])} modes", seconds)

        in_clocks("`.kerr`, a transmon with an array of 20 junctions", bench.tlsim(circuits.junction_array(20), "out.json"))
        count = 1 if quick else 4
        for drawn, targets in ((False, "f and Q"), (True, "f, Q, α and χ")):
            seconds = bench.tlsim(circuits.processor(count, drawn), "out.json")
            assert bench.last_run()["tune"]["reached"]
            in_clocks(f"`.tune`, {count} drawn transmons with couplers, to {targets}", seconds)

        notch = (BUILD.parent / "netlists/paper_notch.net").read_text().split("\n", 1)[1].split(".sp ")[0]
        seconds = bench.tlsim(notch + ".determinant kappa=0 z2=50.22", "out.json")
        assert bench.last_run()["analyses"][0]["error"] < 1e-12
        row("`.determinant`, the paper's circuit, in κ and Z2", seconds, f"{seconds / reference:.2g} of ngspice's time in the first row")

        ports = "P1 a\nP2 b\nP3 c\nP4 d\n"
        bench.tlsim(ports + circuits.PACKAGE + (".sp lin 201 5g 6g" if quick else ".sp lin 2001 1g 10g"), "package.s4p")
        seconds = bench.tlsim(ports + "N1 a b c d file=package.s4p\n.sp lin 101 5g 6g", "out.s4p")
        in_clocks("Fit of a four-port of 2001 points, a coupler behind three cables", seconds)

        cable = "P1 a\nP2 b\nL1 a m 0.1n\nT1 m b z0=49 len=1 eps_eff=2.1 tand=5e-4\nC1 b 0 40f\n"
        bench.tlsim(cable + (".sp lin 201 5g 6g" if quick else ".sp lin 2001 10meg 18g"), "cable.s2p")
        seconds = bench.tlsim("P1 a\nP2 b\nN1 a b file=cable.s2p\n.sp lin 101 5g 6g", "out.s2p")
        in_clocks("Fit of a two-port of 2001 points up to 18 GHz, a metre of cable that reflects at both ends", seconds)

        medium = bench.tlsim(circuits.array(10 * n) + sweep)
        large = bench.tlsim(circuits.array(100 * n) + sweep)
        row(f"Sweep, {100 * n} resonators", large, f"{large / medium:.1f} times the time of {10 * n}; {bench.megabytes():.0f} MB")
        many = 100 * (points - 1)
        seconds = bench.tlsim(circuits.array(1) + f".sp lin {many} 4g 8g")
        row(f"Sweep, 1 resonator, {many} points", seconds, f"{bench.megabytes():.0f} MB, for a result of {72e-6 * many:.0f} MB")

        tuning = bench.tlsim(circuits.untuned_array(2 * n) + circuits.targets(2 * n), "out.json")
        tuned = circuits.untuned_array(2 * n).replace(".param ls{i}=3.6mm lc{i}=400um\n", "")
        tuned += "".join(f".param {name}={value}\n" for name, value in bench.last_run()["params"].items())
        poles = bench.tlsim(tuned + ".poles 4g 8g qmin=5000", "out.json")
        row(f"`.tune`, {2 * n} resonators, {4 * n} parameters", tuning, f"{tuning / poles:.0f} times one `.poles` on the result")

        paper = (BUILD.parent / "netlists/drawn_paper_chip.net").read_text().split("\n", 1)[1].replace(".sp ", "* ")
        for work, cards in (("`.poles`, the paper's chip, drawn", paper), ("`.poles`, a drawn meander with a claw", circuits.MEANDER_WITH_CLAW),
                            ("`.capacitance`, a drawn transmon", circuits.TRANSMON),
                            ("`.kerr`, a qubit and its resonator on two faces, with a lattice of bumps", circuits.FLIP_CHIP),
                            (f"`.tune`, {2 * n} resonators with `bend=` and `gap=`", circuits.bent_array(2 * n) + circuits.targets(2 * n))):
            in_clocks(work, bench.tlsim(cards, "out.json"))
        subprocess.run([TLSIM, BUILD.parent / "netlists/drawn_whole_chip.net", "--check", "-q", "-o", "chip.gds"], cwd=bench.folder, check=True)
        layers = "--etch 1/1 --metal 1/0 --bridges 10/0 --junctions 20/0".split()
        in_clocks("`tlsim import`, a chip of two qubits and three resonators", bench.measure([TLSIM, "import", "chip.gds", *layers], ""))
        one = bench.tlsim(circuits.drawn_array(1), "out.json")
        seconds = bench.tlsim(circuits.drawn_array(1) + ".tune len lc f=6.5g q=10000", "out.json")
        row("`.tune`, a drawn resonator, to f and Q", seconds, f"{seconds / one:.1f} times one `.poles` on it")
        count = 2 if quick else 8
        seconds, ratio = bench.in_turns(circuits.drawn_array(1), circuits.drawn_array(count))
        assert len(bench.last_run()["analyses"][0]["poles"]) == count
        row(f"`.poles`, {count} resonators in one layout", seconds, f"{ratio:.1f} times that of one; {bench.megabytes():.0f} MB")

        arrays = [("a lumped detector in a film", circuits.lumped_pixels(1), 1), (f"{n // 6 + 1} resonators with bridges", circuits.bridged_meanders(n // 6 + 1), n // 6 + 1)]
        if options.large:
            arrays += [("32 lumped detectors", circuits.lumped_pixels(32), 32), ("100 resonators with bridges", circuits.bridged_meanders(100), 100)]
        for work, cards, count in arrays:
            seconds, poles = once.poles(cards)
            assert len(poles) == count
            row(f"`.poles`, {work}", seconds, f"{seconds / reference:.2g} clocks; {once.megabytes():.0f} MB")
        for name in ("sqms", "usc4q") if options.masks else ():
            shutil.copy(options.masks / f"{name}.gds", bench.folder)
            in_clocks(f"The whole mask `{name}`", bench.tlsim((options.masks / f"{name}.net").read_text().split("\n", 1)[1], "out.json"))
        chip = (BUILD.parent / "netlists/drawn_whole_chip.net").read_text().split("\n", 1)[1]
        os.environ["TLSIM_CACHE"] = str(bench.folder / "cache")
        first, second = once.tlsim(chip, "out.json"), bench.tlsim(chip.replace("lj=12nH", "lj=13nH"), "out.json")
        os.environ["TLSIM_CACHE"] = "off"
        in_clocks("`.kerr`, a whole chip of two qubits and three resonators", first)
        row("The same again, with another junction", second, f"{second / first:.2g} of the first run")
        if options.peer:
            def cross(cards):
                return bench.tlsim(cards, "out.json"), bench.last_run()["analyses"][0]["c"][0][0]
            (seconds, own), (_, exact) = cross(circuits.TRANSMON), cross(circuits.TRANSMON.replace(".endlayout", "tolerance 1e-5\n.endlayout"))
            for edge in (6, 2.5, 1):
                start = time.perf_counter()
                peer = finite_elements.cross_capacitance(bench.folder, circuits.TRANSMON, edge)
                taken = time.perf_counter() - start
                row(f"`.capacitance`, the transmon, to {abs(own / exact - 1):.3%}", seconds,
                    f"{taken / seconds:.0f} times faster than Gmsh and GetDP ({taken:.3g} s) to {abs(peer / exact - 1):.1%}, with edges of {edge} µm")

        lines = circuits.detectors(2 * n).replace(f"eps_eff={circuits.EPS}", "eps_eff={eps}") + f".param eps={circuits.EPS}\n"
        _, poles = once.poles(lines.replace(f"eps={circuits.EPS}", "eps=6.8") + ".poles 3g 8g qmin=100")
        in_clocks(f"`.calibrate`, {2 * n} resonators of lines", bench.tlsim(circuits.calibration(lines, "eps", poles), "out.json"))
        assert abs(bench.last_run()["calibrate"]["values"]["eps"] / 6.8 - 1) < 1e-3
        drawn = circuits.bridged_meanders(1 if quick else 4).replace("eps_r=11.45", "eps_r={eps}") + "\n.param eps=11.45"
        _, poles = once.poles(drawn.replace("eps=11.45", "eps=12.3"))
        seconds, ratio = bench.in_turns(drawn, circuits.calibration(drawn, "eps", poles))
        assert abs(bench.last_run()["calibrate"]["values"]["eps"] / 12.3 - 1) < 1e-3
        row(f"`.calibrate`, {len(poles)} drawn resonators", seconds, f"{ratio:.1f} times one `.poles` on them")

    print(flush=True)
    subprocess.run([BUILD / "tests" / "cross_section_benchmark"], check=True)


if __name__ == "__main__":
    main()
