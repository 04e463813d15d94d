"""Fitted networks, and Y and Z."""
import pathlib
import tempfile
import unittest

import numpy

import tlsim


class Networks(unittest.TestCase):
    def test_arrays_and_files_give_the_element(self):
        f = numpy.linspace(4e9, 8e9, 101)
        wire = tlsim.parse("Title\nP1 a\nP2 b z0=30\nL1 a b 1n\nC1 b 0 0.2p\n")
        with tempfile.TemporaryDirectory() as folder:
            wire.sweep(f).save(pathlib.Path(folder) / "wire.ts")
            loaded = tlsim.FittedNetwork.load(pathlib.Path(folder) / "wire.ts", 4.5e9, 7e9)
        for network in (loaded, tlsim.FittedNetwork(f, wire.sweep(f).s, [50, 30])):
            self.assertTrue(network.passive and network.ports == 2 and network.error < 1e-5)
            circuit = tlsim.Circuit()
            circuit.add_port("P1", "a")
            circuit.add_network("N1", ["a", 0], network)
            design = tlsim.Design(circuit)
            z = design.sweep([5.01e9], parameter="z").z[0, 0, 0]
            self.assertAlmostEqual(z / (2j * numpy.pi * 5.01), 1, places=4)
            with self.assertRaises(tlsim.UntrustedError):
                design.sweep([9e9])

    def test_bad_shapes_are_refused(self):
        for s, z0 in (([0, 0], 50), (numpy.zeros((2, 2, 2)), [50, 50, 50]), (numpy.zeros((3, 1, 1)), 50)):
            with self.assertRaises(tlsim.InputError):
                tlsim.FittedNetwork([1, 2], s, z0)
