"""SymPy reads the formulas of .determinant."""
import cmath
import itertools
import math
import random
import unittest

import sympy

from harness import ProgramTest

F = sympy.Symbol("f")
Z_F, Z_R = 48.33, 50.22
SPEED = 299792458 / math.sqrt(6.225)
NOTCH = """The paper's circuit
.param kappa=0.1 z2=51
.model cpl coupler z1=48.33 z2={z2} kappa={kappa} eps_eff=6.225
.model res line z0=50.22 eps_eff=6.225
Tc 1 2 3 4 cpl len=400um
Ts 2 5 res len=3600um
To 4 6 res len=1000um
"""
MIXED = """Dielectric loss, two speeds, lumped parts and a subcircuit
.param cc=5f len=4mm
.model pair rlgc l=[400n 90n 350n] c=[150p -20p 190p]
.model lossy line z0=60 eps_eff=6 tand=1m
.subckt stub a
T1 a 0 lossy len={len}
.ends
P1 in
P2 out z0=70
Tα in a out b pair len=1mm
Tβ a 0 lossy len=3mm
X1 c stub
Cc b c {cc}
L1 b 0 30n
"""


def value(expression, **values):
    """It fails if a symbol has no value."""
    return complex(expression.xreplace({sympy.Symbol(name): sympy.sympify(x) for name, x in values.items()}))


def in_frequency(text, result, **values):
    """A function of f alone."""
    known = {sympy.Symbol(name): 2 * sympy.pi * F * delay for name, delay in result["phases"].items()}
    known.update({sympy.Symbol(name): sympy.Float(x) for name, x in values.items()})
    expression = sympy.sympify(text).xreplace(known)
    assert expression.free_symbols <= {F}, expression.free_symbols
    return sympy.lambdify(F, expression, [{"sin": cmath.sin, "cos": cmath.cos}, "math"])


def root(function, f):
    for _ in range(12):
        f -= function(f) * 2e3 / (function(f + 1e3) - function(f - 1e3))
    return f


def feedline(theta, z_i, z_o):
    return Z_F * (z_i + z_o) * math.cos(theta) + 1j * (Z_F**2 + z_i * z_o) * math.sin(theta)


def corrected_shift(theta, psi, sigma, z_i, z_o, kappa, z2):
    """The closed form of the manual's page on the paper, in units of v/(2πl)."""
    mismatch = Z_F * (z_o - z_i) * math.sin(psi) - 1j * (Z_F**2 - z_i * z_o) * math.cos(psi)
    n = sigma * math.sin(theta) * mismatch - Z_F * (z_i + z_o)
    coupling = kappa**2 * n / (2 * feedline(theta, z_i, z_o))
    return math.sin(theta) * (coupling + sigma * (z2 - Z_R) * math.cos(psi) / Z_R)


class Determinant(ProgramTest):
    def analyses(self, netlist):
        return self.json(self.write("in.net", netlist))["runs"][0]["analyses"]

    def assert_roots(self, delta, poles, tolerance):
        self.assertGreater(len(poles), 0)
        for pole in poles:
            f = complex(pole["f"], pole["f_imag"])
            self.assert_near(root(delta, f), f, tolerance)

    def compare_with_the_paper(self, s_end, o_end, z_i, z_o):
        result = self.analysis(f"{NOTCH}P1 1 z0={z_i}\nP2 3 z0={z_o}\n{s_end}5 5\n{o_end}6 6\n"
                               f".determinant kappa=0 z2={Z_R}")
        delta = sympy.sympify(result["expression"])
        general, resonator = (sympy.sympify(shift["expression"]) for shift in result["shifts"])
        wave, first_zero = (math.sin, math.pi) if s_end == o_end else (math.cos, math.pi / 2)
        draw = random.Random(1).uniform
        for mode in range(3):
            theta, theta_o, theta_s = (draw(0.1, 1.4) for _ in range(3))
            at = {"f": 6e9, "theta_Tc": theta, "theta_To": theta_o}
            # Between matched ports D is exp(jθ), which has no zeros and is left out.
            standing = 1 if z_i == Z_F else feedline(theta, z_i, z_o) / feedline(0, z_i, z_o)
            self.assert_near(value(delta, **at, theta_Ts=theta_s, kappa=0, z2=Z_R),
                             wave(theta + theta_o + theta_s) * standing, 1e-12)

            whole = first_zero + mode * math.pi
            at.update(theta_Ts=whole - theta - theta_o, kappa=0.1, z2=51)
            sigma = 1 if o_end == "Open" else -1
            shift = corrected_shift(theta, theta + 2 * theta_o, sigma, z_i, z_o, 0.1, 51)
            self.assert_near(value(resonator, **at), shift * 6e9 / whole, 1e-11)
            # Δ₀′ holds this circuit's own delays.
            self.assert_near(value(general, **at), shift * SPEED / (2 * math.pi * 5e-3), 1e-11)

    def test_it_is_the_papers_corrected_formula_at_any_phases(self):
        terminations = (("Short", "Open"), ("Short", "Short"), ("Open", "Open"))
        for ends, ports in itertools.product(terminations, ((Z_F, Z_F), (30, 80))):
            with self.subTest(ends=ends, ports=ports):
                self.compare_with_the_paper(*ends, *ports)

    def test_the_roots_of_the_expression_are_the_poles(self):
        for card, tolerance in ((".determinant", 1e-11), (".determinant cc=0 len=3.996m order=4", 1e-8)):
            poles, result = self.analyses(f"{MIXED}.poles 2g 15g\n{card}")
            delta = in_frequency(result["expression"], result, cc=5e-15, len=4e-3)
            self.assert_roots(delta, poles["poles"], tolerance)

    def test_each_shift_is_the_first_term_of_expand(self):
        series, result = self.analyses("Gap\n.param cc=1f\nP1 in\nCc in a {cc}\nT1 a b z0=50 td=30p\n"
                                       "T2 b 0 z0=50 td=11p\n.expand 4g 20g cc=0 order=1\n.determinant cc=0")
        self.assertEqual((len(series["poles"]), len(result["shifts"])), (2, 2))
        for pole, shift in itertools.product(series["poles"], result["shifts"]):
            base = complex(*pole["base"])
            self.assertLess(abs(in_frequency(shift["where"], result)(base)), 1e-10)
            self.assert_near(in_frequency(shift["expression"], result, cc=1e-15)(base),
                             complex(*pole["terms"][0]["coefficient"]) * 1e-15, 1e-9)

    def test_names_that_mean_something_to_sympy_stay_parameters(self):
        for names in ("I E S N", "lambda gamma beta zeta", "Q O in None", "Symbol sin F theta_T1",
                      "κ µ _x j"):
            a, b, c, d = names.split()
            zeros = f"{a}=0 {b}=0 {c}=0 {d}=0"
            with self.subTest(names):
                result = self.analysis(f"Names\n.param {zeros}\nT1 n 0 z0=50 td=40p\n.determinant {zeros}\n"
                                       f"C1 n 0 {{1f*(1 + {a} + 2*{b} + 3*{c} + 4*{d})}}")
                (phase,) = result["phases"]
                delta = sympy.sympify(result["expression"])
                self.assertEqual({symbol.name for symbol in delta.free_symbols}, {"f", phase, a, b, c, d})
                self.assert_near(value(delta, f=5e9, **{phase: 1, a: 1, b: 10, c: 100, d: 1000}),
                                 math.cos(1) - 2 * math.pi * 5e9 * 4322e-15 * 50 * math.sin(1), 1e-12)

    def test_a_long_formula_is_read_too(self):
        steps = "".join(f"T{k} n{k} n{k + 1} z0={40 + 3.7 * k} td={10 + k}p\n" for k in range(8))
        poles, result = self.analyses(f"Steps\n{steps}R1 n0 0 900\nShort n8\n.poles 1g 5g\n.determinant")
        self.assertEqual(len(result["terms"]), 256)
        self.assert_roots(in_frequency(result["expression"], result), poles["poles"], 1e-11)


if __name__ == "__main__":
    unittest.main()
