"""Comparisons with data that others published, in the folder that TLSIM_DATA names.

notch_port_hfss.csv is the paper's 3D simulation, from its authors' repository ooovector/cpw_coupling (BSD licence).
npl_*.txt are measurements by Andrew Gregory, from NPL report MAT 58 (2021, CC0).
"""
import csv
import os
import pathlib
import sys
import unittest

from harness import ROOT, ProgramTest

DATA = pathlib.Path(os.environ.get("TLSIM_DATA", ""))


class PublishedData(ProgramTest):
    def test_figure_4_keeps_its_known_distance_from_the_3d_simulation(self):
        runs = self.json(ROOT / "netlists/paper_figure4.net")["runs"]
        rows = list(csv.DictReader((DATA / "notch_port_hfss.csv").read_text().splitlines()))
        self.assertEqual([round(run["params"]["w3"] * 1e6) for run in runs], [int(row["w_3"]) for row in rows])
        poles = [run["analyses"][1]["poles"][0] for run in runs]
        q_ratios = [round(pole["q"] / float(row["Ql"]), 2) for pole, row in zip(poles, rows)]
        f_percents = [round(100 * (pole["f"] / float(row["fr"]) - 1), 2) for pole, row in zip(poles, rows)]
        self.assertEqual((len(rows), min(q_ratios), max(q_ratios), min(f_percents), max(f_percents)), (20, 1.22, 1.40, 0.20, 0.27))

    def test_the_drawn_chip_is_near_the_3d_simulation(self):
        drawn = (ROOT / "netlists/drawn_paper_chip.net").read_text().replace(".sp auto 4GHz 8GHz", ".step param w3 1um 20um 1um")
        rows = list(csv.DictReader((DATA / "notch_port_hfss.csv").read_text().splitlines()))
        for run, row in zip(self.json(self.write("in.net", drawn), "--set", "r=10um")["runs"], rows, strict=True):
            (pole,) = run["analyses"][0]["poles"]
            self.assert_near(pole["f"], float(row["fr"]), 0.005)
            self.assert_near(pole["q"], float(row["Ql"]), 0.2)

    def test_measured_resonances_have_the_published_fits(self):
        for name, kind, f, q, tolerance in (("Figure27", "notch", 6.07225567e9, 56020, 0.05), ("Figure6b", "transmission", 3.987848e9, 7454, 0.01),
                                            ("Table6c27", "reflection", 3.652938e9, 708, 0.01)):
            (fit,) = self.json("fit", DATA / f"npl_{name}.txt", "--kind", kind, "--unit", "GHz")["resonances"]
            self.assert_near(fit["q"], q, tolerance)
            self.assert_near(fit["f"], f, tolerance / q)


if __name__ == "__main__":
    if "TLSIM_DATA" not in os.environ:
        sys.exit(77)  # CTest shows this as skipped
    unittest.main()
