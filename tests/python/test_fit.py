"""The fit, on traces of known resonances."""
import numpy

import tlsim
from support import ModuleTest

F = numpy.linspace(5.998e9, 6.002e9, 801)
CLEAN = 0.3 * numpy.exp(-2j * numpy.pi * F * 40e-9) * (1 - 0.8 * numpy.exp(0.2j) / (1 + 4e4j * (F / 6e9 - 1)))
NOISE = numpy.random.default_rng(1).normal(0, 1e-3, (len(F), 2)) @ [1, 1j]
S = CLEAN + NOISE


class Fit(ModuleTest):
    def test_arrays(self):
        result = tlsim.fit(F, S)
        (found,) = result
        for name, truth in {"f": 6e9, "q": 2e4, "q_ext": 2.5e4, "phi": 0.2, "delay": 40e-9}.items():
            self.assertLess(abs(found[name] - truth), 4 * found[name + "_err"], name)
        self.assertLess(found.q_err, 200)
        f, model = result.curve()
        numpy.testing.assert_allclose(model, CLEAN[numpy.isin(F, f)], atol=1e-3)
        self.assertEqual(list(result.to_pandas().q), [found.q])
        self.assertIn("<svg", result._repr_html_())
        self.assertEqual(tlsim.fit(F, S.conj(), conjugate=True)[0].q, found.q)
        self.assertIsNone(tlsim.fit(F, 1 / (1 + 4e4j * (F / 6e9 - 1)) + NOISE, kind="transmission")[0].q_int)

    def test_file_with_the_programs_options(self):
        path = self.folder / "trace.txt"
        numpy.savetxt(path, numpy.c_[numpy.angle(S), F / 1e6, 20 * numpy.log10(abs(S))])
        result = tlsim.fit(path, unit="MHz", columns="db-rad", pick=(2, 3, 1), delay=40e-9)
        written = self.program_json(
            "fit", path, "--unit", "MHz", "--columns", "db-rad", "--pick", "2,3,1", "--delay", "40e-9")
        self.assertEqual([each.to_dict() for each in result], written["resonances"])
        numpy.testing.assert_allclose(result.trace()[1], S, rtol=1e-12)

    def test_many_files_and_sweeps_give_one_list(self):
        rows = numpy.c_[F, S.real, S.imag]
        good, bad, twice = (self.folder / name for name in ("r_-30dBm.txt", "bad.txt", "twice.txt"))
        numpy.savetxt(good, rows, header="f_hz re im")
        bad.write_text("no numbers")
        numpy.savetxt(twice, numpy.r_[rows, rows * [1, 2, 2]], header="f_hz re im")
        self.assertRaisesRegex(tlsim.UntrustedError, "bad.txt", tlsim.fit, [good, bad])
        with self.assertWarns(tlsim.UntrustedWarning):
            result = tlsim.fit(iter([good, bad, twice]), allow_untrusted=True)
        self.assertEqual([(each.file, each.sweep, each.power) for each in result],
                         [(str(good), None, -30), (str(twice), 1, None), (str(twice), 2, None)])
        self.assertEqual(result.unread, [str(bad)])
        self.assertEqual(list(result.to_pandas().file), [each.file for each in result])
        self.assertLess(abs(result[2].q_c - 2.5e4 / numpy.cos(0.2)), 4 * result[2].q_c_err)
        numpy.testing.assert_allclose(result.trace(-1)[1], 2 * S)
        numpy.testing.assert_allclose(result.curve(2)[1], 2 * CLEAN, atol=2e-3)
        self.assertRaisesRegex(tlsim.InputError, "several traces", result.trace)
        self.assertRaisesRegex(tlsim.InputError, "no file", tlsim.fit, [])

    def test_band(self):
        f, _ = tlsim.fit(F, S, band=(5.999e9, 6.001e9)).curve()
        numpy.testing.assert_allclose(f[[0, -1]], [5.999e9, 6.001e9], rtol=1e-6)
        self.assertRaisesRegex(tlsim.InputError, "lower", tlsim.fit, F, S, band=(7e9, 6e9))
        self.assertRaisesRegex(tlsim.InputError, "two frequencies", tlsim.fit, F, S, band=[6e9])

    def test_no_resonance_is_not_trusted(self):
        self.assertRaisesRegex(tlsim.UntrustedError, "resonance", tlsim.fit, F, 1 + NOISE)
        with self.assertWarns(tlsim.UntrustedWarning):
            result = tlsim.fit(F[:1], S[:1], allow_untrusted=True)
        self.assertIn("too few", repr(result))
        self.assertIn("too few", result._repr_html_())

    def test_bad_input(self):
        for message, arguments in {"complex": (F, abs(S)), "800 values": (F, S[1:]), "rise": (F[::-1], S),
                                   "either": (F,), "missing": (self.folder / "missing.s2p",)}.items():
            self.assertRaisesRegex(tlsim.InputError, message, tlsim.fit, *arguments)
        self.assertRaisesRegex(tlsim.InputError, "'notch'", tlsim.fit, F, S, kind="hanger")
