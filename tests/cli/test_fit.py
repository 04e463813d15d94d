"""tlsim fit on many files, and on files that it does not read."""
import cmath
import csv
import io
import math
import unittest

from harness import CIRCUIT, ProgramTest


def rows(q_int=1e5, centres=(6e9,)):
    """Notches with |Q_e| = 5e4 and φ = 0.4, behind 40 ns of cable."""
    q = 1 / (1 / q_int + math.cos(0.4) / 5e4)
    text = ""
    for k in range(401):
        f = 5.998e9 + 1e4 * k
        dips = (1 - cmath.rect(q / 5e4, 0.4) / (1 + 2j * q * (f / centre - 1)) for centre in centres)
        s = cmath.exp(-2j * math.pi * f * 40e-9) * math.prod(dips)
        text += f"{f},{s.real},{s.imag}\n"
    return text


HEADER = "f_hz,re,im\n"


class Fit(ProgramTest):
    def test_many_files_and_sweeps_give_one_table(self):
        files = [self.write("a_-10dBm.csv", HEADER + rows(1e5)),
                 self.write("b.csv", f"{HEADER}# Power: -20 dBm\n{rows(2e5)}# Power: -30 dBm\n{rows(3e5)}"),
                 self.write("c.csv", HEADER + rows(4e5))]
        found = self.json("fit", *files)["resonances"]
        self.assertEqual([(row["file"], row.get("sweep"), row.get("power")) for row in found],
                         [(files[0], None, -10), (files[1], 1, -20), (files[1], 2, -30),
                          (files[2], None, None)])
        for k, row in enumerate(found, 1):
            self.assert_near(row["q_int"], k * 1e5, 1e-5)
            self.assert_near(row["q_c"], 5e4 / math.cos(0.4), 1e-5)
        self.assertEqual(self.json("fit", *files, "--threads", 1)["resonances"], found)
        (chosen,) = self.json("fit", "b.csv", "--sweep", 2)["resonances"]
        self.assertEqual(chosen["power"], -30)

        text = self.tlsim("fit", *files, "-o", "all.csv", "-o", "all.svg", "-o", "all.html").stdout
        self.assertRegex(text, r"b\.csv +2 +[-−]30 ")
        table = list(csv.DictReader(io.StringIO(self.read("all.csv"))))
        self.assertEqual([(row["file"], float(row["q_c"])) for row in table],
                         [(row["file"], row["q_c"]) for row in found])
        self.assertEqual(list(table[0])[:5], ["resonance", "f_hz", "f_hz_err", "q", "q_err"])
        for picture in ("all.svg", "all.html"):
            self.assertIn("b.csv, sweep 2", self.read(picture))

    def test_one_bad_file_loses_no_other(self):
        good = self.write("good.csv", HEADER + rows())
        flat = self.write("flat.csv", HEADER + rows(centres=()))
        bad = self.write("bad.csv", HEADER + "1,2\n")
        result = self.json("fit", bad, "missing.csv", flat, good, status=2)
        self.assertEqual([row["file"] for row in result["resonances"]], [good])
        self.assertEqual(result["unread"], ["bad.csv", "missing.csv"])
        self.assertIn("flat.csv: error: no resonance", self.tlsim("fit", flat, good, status=1).stderr)
        self.assertIn("bad.csv:2", self.tlsim("fit", "bad.csv", "missing.csv", status=2).stderr)

    def test_band(self):
        name = self.write("two.csv", HEADER + rows(centres=(5.999e9, 6.001e9)))
        (found,) = self.json("fit", "--band", "6GHz", "7GHz", name)["resonances"]
        self.assert_near(found["f"], 6.001e9, 1e-7)
        self.assertIn("lower", self.tlsim("fit", name, "--band", "7GHz", "6GHz", status=2).stderr)
        self.tlsim("fit", name, "--band", "7GHz", status=2)

    def test_q_c_is_the_external_q_of_the_pole(self):
        lossy = CIRCUIT.replace("z0={zr} eps_eff=6.225", "z0={zr} eps_eff=6.225 tand=3e-5")
        lossy = lossy.replace("P1 1 z0=48.33", "P1 1 z0=20")
        (pole,) = self.analysis(lossy + ".poles 4g 8g\n.sp lin 1001 6g 6.01g", "-o", "o.s2p")["poles"]
        (found,) = self.json("fit", "o.s2p")["resonances"]
        self.assert_near(found["q_c"], pole["q_ext"], 1e-3)
        self.assertGreater(found["q_c"], 1.01 * found["q_ext"])

    def test_other_formats_are_named(self):
        samples = {
            "CITI": "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 2\nDATA S[2,1] RI\nBEGIN\n1,0\n1,0\nEND\n",
            "MDIF": "! saved\nVAR power = -10\nBEGIN ACDATA\n# GHz S RI R 50\n% F n11x n11y\n1 0 1\nEND\n",
            "HDF5": b"\x89HDF\r\n\x1a\n\0\0", "MATLAB": b"MATLAB 5.0 MAT-file\0", "NumPy": b"\x93NUMPY\1\0",
            "Excel": b"PK\3\4\0\0xl/workbook.xml", "JSON": '{"f": [1, 2, 3]}'}
        for name, content in samples.items():
            message = self.tlsim("fit", self.write("trace.dat", content), status=2).stderr
            self.assertRegex(message, f"{name}.*does not read")


if __name__ == "__main__":
    unittest.main()
