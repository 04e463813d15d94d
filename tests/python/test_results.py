"""Netlists and their results, against the program and the peers."""
import copy
import keyword
import math
import pickle
import typing
import warnings
import xml.dom.minidom

import numpy
import sympy
import skrf

import tlsim
from support import NETLISTS, PAPER, ModuleTest, tank


class Netlists(ModuleTest):
    def assert_same(self, value, written):
        """Walks JSON beside the result, whose fields must be there under the same names."""
        if isinstance(written, dict):
            for name, field in written.items():
                self.assert_same(value[name], field)
            if isinstance(value, tlsim.Record) and type(value) is not tlsim.Record:
                annotated = typing.get_type_hints(type(value))
                for name in written:
                    self.assertIn(name + "_" * keyword.iskeyword(name), annotated, type(value))
        elif isinstance(value, (numpy.ndarray, complex)):
            parts = numpy.stack([value.real, value.imag], -1) if numpy.iscomplexobj(value) else value
            numpy.testing.assert_array_equal(numpy.where(numpy.isfinite(parts), parts, numpy.nan),
                                             numpy.array(written, dtype=float).reshape(parts.shape))
        elif isinstance(written, list):
            for item, each in zip(value, written, strict=True):
                self.assert_same(item, each)
        elif written is None:
            self.assertTrue(value is None or not math.isfinite(value))
        else:
            self.assertEqual(value, written)

    def test_examples_give_what_the_program_gives(self):
        quick = [path for path in sorted(NETLISTS.glob("*.net")) if ".layout" not in path.read_text()]
        self.assertGreater(len(quick), 10)
        for path in quick:
            with self.subTest(path.name):
                self.assert_same(tlsim.load(path).run(), self.program_json(path))

    def test_each_analysis_is_its_card(self):
        circuit = PAPER.read_text().split(".sp ")[0].replace("P1 1", "P1 1 dbm=-100")
        f = [6e9, 6.005e9, 6.01e9]
        design = tlsim.parse(circuit)
        for card, result in {".sp lin 3 6G 6.01G": design.sweep(f),
                             ".sp auto 6G 6.01G": design.sweep(6e9, 6.01e9),
                             ".ac lin 3 6G 6.01G\n.print ac v(6) vdb(3)": design.ac(f, "v(6)", "vdb(3)"),
                             ".poles 1G 20G qmin=5000": design.poles(1e9, 20e9, qmin=5000),
                             ".expand 4G 8G kappa=0 order=3": design.expand(4e9, 8e9, {"kappa": 0}, 3),
                             ".expand 4G 8G": design.expand(4e9, 8e9),
                             ".determinant": design.determinant(),
                             ".determinant kappa=0 order=4": design.determinant({"kappa": 0}, 4),
                             ".formula Tc mode=2": design.formula("Tc", 2),
                             ".matrix 6G": design.matrix(6e9)}.items():
            with self.subTest(card):
                (run,) = self.program_json("-", netlist=circuit + card)["runs"]
                self.assert_same(result, run["analyses"][0])
        qubit = NETLISTS / "transmon_readout.net"
        self.assert_same(tlsim.load(qubit).kerr(3e9, 9e9), self.program_json(qubit)["runs"][0]["analyses"][0])

    def test_parameters_are_numbers_or_expressions(self):
        design = tlsim.load(PAPER, kappa=numpy.float64(0.1) / 3, ZR="2*30")
        self.assertEqual(design.parameters, {"kappa": 0.1 / 3, "zr": 60, "z2": 60})
        self.assertEqual(design.with_values(zr=40).parameters["z2"], 40)

    def test_dense_matrix_has_the_determinant(self):
        result = tlsim.load(PAPER).matrix(6e9 + 1e6j)
        sign, logarithm = numpy.linalg.slogdet(result.to_array())
        self.assertAlmostEqual(logarithm, result.log_abs_det)
        self.assertAlmostEqual(sign, numpy.exp(1j * result.arg_det))

    def test_shards_merge_into_the_whole(self):
        design = tlsim.Design(tank, spread=0.01)
        study = tlsim.Poles(4e9, 6e9), tlsim.MonteCarlo(9)
        for k in 1, 2:
            design.run(*study, shard=(k, 2)).save(self.folder / f"{k}.json")
        merged = tlsim.merge(self.folder / "1.json", self.folder / "2.json")
        self.assertTrue(merged.to_pandas().equals(design.run(*study).to_pandas()))
        self.assertRaises(tlsim.InputError, tlsim.merge, self.folder / "1.json")


class Formats(ModuleTest):
    def test_files_are_the_programs(self):
        report = tlsim.load(PAPER).run()
        for extension in "s2p", "ts", "csv", "json", "svg", "html":
            self.program(PAPER, "-o", f"program.{extension}")
            report.save(self.folder / f"module.{extension}")
            ours, theirs = (self.folder / f"{who}.{extension}" for who in ("module", "program"))
            self.assertEqual(ours.read_bytes(), theirs.read_bytes())

    def test_a_failed_save_leaves_the_old_file(self):
        report = tlsim.load(PAPER).run()
        poles, matrix = report["poles"], tlsim.load(PAPER).matrix(1e9)
        for result, name in (report, "a.s3p"), (report, "a.png"), (poles, "a.s2p"), (matrix, "a.svg"):
            (self.folder / name).write_text("old")
            self.assertRaises(tlsim.InputError, result.save, self.folder / name)
        self.assertEqual([path.read_text() for path in self.folder.iterdir()], ["old"] * 4)
        self.assertRaisesRegex(FileNotFoundError, "nowhere/a.csv", report.save, self.folder / "nowhere/a.csv")

    def test_a_determinant_is_read_by_sympy_and_typeset_in_a_notebook(self):
        def resonator(c=2e-15):
            circuit = tlsim.Circuit()
            circuit.add_line("T1", "a", 0, tlsim.CrossSection.single(50, 4), 5e-3)
            circuit.add_capacitor("C1", "a", 0, c)
            return circuit

        result = tlsim.Design(resonator).determinant({"c": 0})
        c, f, theta = sympy.symbols("c f theta_T1")
        expected = sympy.cos(theta) - 100 * sympy.pi * c * f * sympy.sin(theta)
        self.assertEqual(sympy.sympify(result.expression), expected)
        self.assertEqual(list(result.phases), ["theta_T1"])
        self.assertEqual((result.terms[1].powers, result.terms[1].sines), ({"c": 1}, [{"theta_T1": 1}]))
        self.assertAlmostEqual(result.terms[1].coefficient, -100 * numpy.pi)
        self.assertEqual(sympy.sympify(result.shifts[1].expression), -100 * sympy.pi * c * f**2 / theta)
        self.assertIn(r"\cos(\theta_{\mathrm{T1}})", result._repr_latex_())
        self.assertIsNone(result._repr_html_())
        self.assertIn("cos(θ_T1)", repr(result))

    def test_notebook_shows_only_the_part_asked_for(self):
        report = tlsim.load(PAPER).run()
        self.assertIn("6.005482132 GHz", report["poles"]._repr_html_())
        self.assertIn("6.005482132 GHz", repr(report["poles"]))
        self.assertNotIn("S21", report["poles"]._repr_html_())
        self.assertIn("S21", xml.dom.minidom.parseString(report["sp"]._repr_svg_()).toxml())
        self.assertIsNone(tlsim.load(PAPER).matrix(1e9)._repr_svg_())

    def test_network_has_each_ports_impedance(self):
        circuit = tlsim.Circuit()
        circuit.add_port("P2", "b", 80)
        circuit.add_port("P1", "a", 30)
        circuit.add_resistor("R1", "a", "b", 100)
        circuit.add_resistor("R2", "b", 0, 200)
        network = tlsim.Design(circuit).sweep([1e9, 2e9]).to_network()
        for s, root in zip(network.s, numpy.sqrt(network.z0), strict=True):
            z = numpy.outer(root, root) * numpy.linalg.solve(numpy.eye(2) - s, numpy.eye(2) + s)
            numpy.testing.assert_allclose(z, [[300, 200], [200, 200]], rtol=1e-9)
        sweep = tlsim.load(PAPER).run()["sp"]
        sweep.save(self.folder / "a.s2p")
        self.assertEqual(sweep.to_network(), skrf.Network(str(self.folder / "a.s2p")))

    def test_data_frame_keeps_every_digit(self):
        report = tlsim.load(PAPER).run(tlsim.Poles(4e9, 8e9), steps={"kappa": [0.05, 0.1]})
        frame = report.to_pandas()
        self.assertEqual(list(frame.kappa), [0.05, 0.1])
        self.assertEqual(list(frame.f_hz), [run["poles"][0].f for run in report.runs])
        self.assertEqual(list(frame.q_int), [math.inf] * 2)

    def test_a_pickled_result_keeps_its_fields(self):
        report = tlsim.load(PAPER).run()
        for _ in "before", "after":  # its parts are made when they are first used
            back = pickle.loads(pickle.dumps(report))
            self.assertEqual(back["poles"][0].q, report["poles"][0].q)
        self.assertIn("6005482132", repr(back["poles"]))
        self.assertRaisesRegex(tlsim.InputError, "pickled", back.save, self.folder / "a.csv")
        self.assertEqual(str(copy.deepcopy(report)["poles"]), str(report["poles"]))


class Messages(ModuleTest):
    def test_input_error_has_the_programs_message(self):
        path = self.folder / "bad.net"
        path.write_text("title\nP1 a\nT1 a 0 wire len=1mm\n.poles 1G 2G\n")
        with self.assertRaises(tlsim.InputError) as caught:
            tlsim.load(path)
        self.assertEqual(str(caught.exception), self.program(path, status=2).stderr.rstrip())

    def test_bad_arguments(self):
        design = tlsim.load(PAPER)
        for message, call in {"kapa": lambda: tlsim.load(PAPER, kapa=1),
                              "missing": lambda: tlsim.load(self.folder / "missing.net"),
                              "band": lambda: design.poles(8e9, 4e9),
                              "must not fall": lambda: design.sweep([2e9, 1e9]),
                              "count of points": lambda: design.sweep([]),
                              "frequency": lambda: design.sweep([math.nan]),
                              "real numbers": lambda: design.sweep([1e9 + 1j]),
                              "threads": lambda: design.run(threads=0),
                              "no analysis": lambda: design.run(steps={"kappa": [0.1]}),
                              "Tx": lambda: design.formula("Tx"),
                              "target": design.tune}.items():
            with self.subTest(message):
                self.assertRaisesRegex(tlsim.InputError, message, call)
        self.assertRaisesRegex(AttributeError, "linewidth", getattr, design.poles(4e9, 8e9)[0], "Q")

    def test_warning_names_the_callers_line(self):
        with self.assertWarnsRegex(tlsim.TlsimWarning, "<netlist>:3:.*loose") as caught:
            design = tlsim.parse("title\nP1 a\nR1 a loose 50\n.param x=1\n")
        self.assertEqual(caught.filename, __file__)
        design.with_values(x=2).sweep([1e9])  # and is not repeated

    def test_check_builds_every_step(self):
        design = tlsim.parse("title\n.param z=50\nP1 a z0={z}\nR1 a 0 50\n.step param z list 50 -1")
        self.assertRaisesRegex(tlsim.InputError, "z = -1", design.check)

    def test_untrusted_result_cannot_be_missed(self):
        design = tlsim.load(PAPER)
        study = {"steps": {"kappa": [0.1, 2]}}
        with self.assertRaisesRegex(tlsim.UntrustedError, "kappa=2") as caught:
            design.run(tlsim.Poles(4e9, 8e9), **study)
        report = caught.exception.result
        self.assertEqual([report.trusted, *(run.trusted for run in report.runs)], [False, True, False])
        self.assertRaisesRegex(tlsim.SolverError, "kappa must", lambda: report.runs[1]["poles"])
        self.assertIn("NOT TO BE TRUSTED", repr(report))
        self.assertIn("Not to be trusted", report._repr_html_())
        with warnings.catch_warnings(record=True) as shown:
            warnings.simplefilter("default")
            for _ in range(2):
                design.run(tlsim.Poles(4e9, 8e9), **study, allow_untrusted=True)
        self.assertEqual([warning.category for warning in shown], [tlsim.UntrustedWarning] * 2)
