"""The examples of docs/coupling.md, and the installed library."""
import math
import os
import re
import shutil
import unittest
from pathlib import Path

import test_install
import units
from coupled import CoupledCase
from harness import BUILD, ROOT, WEFT, needs_plain_build

# A session that mentions the word runs only if this is so.
PRESENT = {"rc.ma": shutil.which("ngspice"), "tank.ma": units.HAS_FMI, "both.c": units.HAS_FMI}


def blocks(language):
    return test_install.blocks("coupling.md", language)


class Manual(CoupledCase):
    def setUp(self):
        super().setUp()
        for source in blocks("ini") + blocks("spice") + blocks("c"):
            self.write(re.match(r"\S+ (\w+\.\w+)", source)[1], source)
        units.pack(self.folder / "tank.fmu")

    @needs_plain_build
    def test_the_examples_print_what_the_page_says(self):
        prefix = self.folder / "prefix"
        environment = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
        self.call("make", "install", Path(f"BUILD={os.path.relpath(BUILD, ROOT)}"), Path(f"PREFIX={prefix}"),
                  cwd=ROOT, env=environment)
        environment.update(PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig"), PATH=f"{prefix}/bin:{os.environ['PATH']}")
        for session in blocks("console"):
            with self.subTest(session):
                if any(word in session and not present for word, present in PRESENT.items()):
                    self.skipTest("what it needs is not installed")
                lines = session.splitlines()
                script = self.write("script", "\n".join(line[2:] for line in lines if line.startswith("$ ")))
                printed = self.call("sh", "-e", script, env=environment).stdout
                self.assertEqual([line.rstrip() for line in printed.rstrip().splitlines()],
                                 [line for line in lines if not line.startswith("$ ")])

    @unittest.skipUnless(PRESENT["rc.ma"], "needs ngspice")
    def test_the_circuit_in_its_loop_follows_the_exact_solution(self):
        volts, supply, exact, switches = 0, 5, [], [(0, 5)]
        for time in range(20, 2001, 20):
            volts = supply + (volts - supply) * math.exp(-0.2)
            exact.append((time, volts))
            if volts > 3 if supply else volts <= 2:
                supply = 5 - supply
                switches.append((time, supply))
        ports = self.outputs(self.read("rc.ma"), "--until 2000")
        self.assert_events(ports["vout"], exact, 1e-7)
        self.assertEqual(ports["vin"], switches)
        self.assertGreater(len(switches), 20)

    @needs_plain_build
    def test_nothing_links_to_what_only_units_need(self):
        for product in (WEFT, BUILD / "lib/libweft-coupling.so"):
            self.assertNotRegex(self.call("readelf", "-d", product).stdout, "libzip|libexpat")
