"""Thick metal and the loss budget, built in Python, against the same in a netlist."""
import tlsim
from support import ModuleTest

FILM = dict(eps_r=9.3, eps_normal=11.5, t=2e-7, trench=1e-7, lambda_=9e-8,
            ma=(3e-9, 10, 1e-3), ms=(2e-9, 11, 2e-3), sa=(3e-9, 4, 3e-3))
CARD = ("eps_r=9.3 eps_normal=11.5 t=2e-7 trench=1e-7 lambda=9e-8 "
        "ma=[3e-9 10 1e-3] ms=[2e-9 11 2e-3] sa=[3e-9 4 3e-3]")


class ThickMetal(ModuleTest):
    def assert_same_pole(self, circuit, cards, causes):
        built = tlsim.Design(circuit).poles(2e9, 9e9, qmin=2)[0]
        read = tlsim.parse("Title\n" + cards).poles(2e9, 9e9, qmin=2)[0]
        self.assertAlmostEqual(built.f / read.f, 1, delta=1e-9)
        self.assertEqual([loss.cause for loss in built.losses], causes)
        for ours, theirs in zip(built.losses, read.losses, strict=True):
            self.assertAlmostEqual(ours.linewidth / theirs.linewidth, 1, delta=1e-6)

    def test_lines_take_every_option(self):
        for section, model, causes in [
                (tlsim.CrossSection.cpw(w=1e-5, s=6e-6, **FILM), "cpw w=1e-5 s=6e-6 " + CARD,
                 ["ma", "ms", "sa"]),
                (tlsim.CrossSection.cpw(w=1e-5, s=6e-6, eps_r=11, t=1e-6, rho=1e-8),
                 "cpw w=1e-5 s=6e-6 eps_r=11 t=1e-6 rho=1e-8", ["metal"]),
                (tlsim.CrossSection.rlgc(4e-7, 1.6e-10, rs=1e-3, causal=True),
                 "rlgc l=4e-7 c=1.6e-10 rs=1e-3 causal=1", ["metal"])]:
            circuit = tlsim.Circuit()
            circuit.add_line("T1", "a", 0, section, 5e-3)
            circuit.add_port("P1", "a", z0=1e6)
            self.assert_same_pole(circuit, f".model m {model}\nT1 a 0 m len=5mm\nP1 a z0=1meg\n",
                                  ["port P1", *causes])

    def test_a_cross_section_lists_its_shares(self):
        result = tlsim.CrossSection.cpw(w=1e-5, s=6e-6, eps_r=11.45, t=2e-7, ms=(3e-9, 11.45, 0)).analyse()
        self.assertAlmostEqual(result.participation.ms[0] / 1.046e-3, 1, delta=0.1)
        self.assertEqual(result.participation.ma[0], 0)
        with self.assertRaisesRegex(tlsim.InputError, "ma is written"):
            tlsim.CrossSection.cpw(w=1e-5, s=6e-6, eps_r=11.45, ma=(3e-9, 10))

    def test_a_layout_of_normal_metal_has_the_loss_of_its_line(self):
        metal = dict(eps_r=11.45, t=1e-6, rho=1.7e-8)
        chip = tlsim.Layout("a", "b", **metal)
        chip.path("a", at=(0, 0), dir=0, w=1e-5, s=6e-6).straight(1e-3).end("b")
        circuit = tlsim.Circuit()
        circuit.add_layout("X1", ("a", "0"), chip)
        circuit.add_line("T1", "b", 0, tlsim.CrossSection.cpw(w=1e-5, s=6e-6, **metal), 1e-3)
        for node in "ab":
            circuit.add_capacitor("C" + node, node, "0", 1e-12)
        one, other = tlsim.Design(circuit).poles(2e9, 9e9, qmin=2)
        self.assertEqual([loss.cause for loss in [*one.losses, *other.losses]], ["metal", "metal"])
        self.assertAlmostEqual(one.losses[0].linewidth / other.losses[0].linewidth, 1, delta=0.02)

    def test_layouts_take_every_option(self):
        pad = tlsim.Layout("q", **FILM)
        pad.metal(circle=(0, 0, 1e-4), gap=2e-5)
        pad.pin("q", at=(0, -9e-5))
        circuit = tlsim.Circuit()
        circuit.add_layout("X1", "q", pad)
        circuit.add_inductor("L1", "q", "0", 1e-8)
        self.assert_same_pole(circuit, f".layout pad q\nsubstrate {CARD}\nmetal circle=[0 0 1e-4] gap=2e-5\n"
                                       "pin q at=[0 -9e-5]\n.endlayout\nX1 q pad\nL1 q 0 1e-8\n",
                              ["ma", "ms", "sa"])
