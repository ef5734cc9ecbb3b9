"""FMI units in model files, with the unit of test/coupling/tank.c."""
import math
import signal
import unittest
import warnings
import zipfile

import units
from coupled import RING, CoupledCase, single
from harness import BUILD

needs_fmi = unittest.skipUnless(units.HAS_FMI, "this build has no FMI")

LOOP = """[top]
components : a@Fmu ring b@Fmu c@Fmu
out : level
link : out@ring inflow@a
link : level@a inflow@b
link : level@b inflow@c
link : level@c in@ring
link : level@c level
[a]
file : a.fmu
step : 10
leak : 2
[b]
file : b.fmu
step : 25
leak : 1
[c]
file : a.fmu
step : 15
leak : 3
""" + RING


def tank(section="step : 1000", inputs="inflow", outputs="level"):
    return single("Fmu", inputs, outputs, "file : tank.fmu\n" + section)


@needs_fmi
class Units(CoupledCase):
    def pack(self, version=3, name="tank.fmu", **options):
        return units.pack(self.folder / name, version, **options)

    def versions(self, **options):
        for version in (2, 3):
            self.pack(version, **options)
            yield version

    def test_it_follows_the_exact_solution_in_seconds(self):
        for _ in self.versions():
            level = self.outputs(tank("step : 00:00:00:500\nlevel : 3\nLEAK : 0.5"), "--until 2000")["level"]
            self.assert_events(level, [(t, 3 * math.exp(-t / 2000)) for t in range(0, 2001, 500)])

    def test_an_output_is_sent_when_it_changes(self):
        for _ in self.versions():
            ports = self.outputs(tank(inputs="inflow pumps", outputs="level is_full"), "--until 9000",
                                 events="2000 inflow 0.25\n3000 pumps 3\n4000 inflow 0")
            self.assertEqual(ports, {"level": [(0, 0), (3000, 0.25), (4000, 1)], "is_full": [(0, 0), (4000, 1)]})

    def test_an_input_between_steps_acts_at_once_if_the_unit_can_vary_its_step(self):
        for _ in self.versions():
            level = self.outputs(tank(), "--until 2000", events="250 inflow 1\n1500 inflow 0")["level"]
            self.assertEqual(level, [(0, 0), (1000, 0.75), (2000, 1.25)])
        for _ in self.versions(varies=False):  # the second `step` is the tank's, which then refuses any other
            level = self.outputs(tank("step : 100\nstep : 0.1"), "--until 900", events="25 inflow 1\n250 inflow 0")
            self.assert_events(level["level"], [(0, 0), (200, 0.1), (300, 0.2)])

    def test_a_unit_that_ends_itself_falls_silent(self):
        for _ in self.versions():
            level = self.outputs(tank('inflow : 1\n"End[1]" : 0.1'), events="1000 inflow 2")["level"]
            self.assert_events(level, [(0, 0), (70, 0.07), (140, 0.14)])

    def test_arrays_and_text_are_tuples(self):
        self.pack()
        section = 'step : 1000\nlevel : 2\nparts : 3\nweights : 1 2 3\nlabel : "A: b"'
        ports = self.outputs(tank(section, "weights label", "shares echo"), "--until 3000",
                             events="0 weights [4,5,6]\n0 label [104,105]\n2000 label 0")
        self.assertEqual(ports, {"shares": [(0, [2, 4, 6]), (1000, [8, 10, 12])],
                                 "echo": [(0, list(b"A: b")), (1000, list(b"hi")), (3000, 0)]})

    def test_a_unit_finds_its_resources(self):
        for _ in self.versions(files={"resources\\level.txt": "7"}):
            self.assertEqual(self.outputs(tank(), "--until 0")["level"], [(0, 7)])

    def test_archives_as_tools_write_them(self):
        text = units.description(3)
        for encoding in ("utf-8-sig", "utf-16", "windows-1252"):
            xml = text.replace("UTF-8", encoding.removesuffix("-sig")).replace("\n", "\r\n").encode(encoding)
            path = self.pack(files={"modelDescription.xml": None, "./modelDescription.xml": xml, "empty/": ""})
            with zipfile.ZipFile(path, "a") as archive, warnings.catch_warnings(action="ignore"):
                archive.writestr("twice", "same")
                archive.writestr("twice", "same")
            self.assertEqual(self.outputs(tank(), "--until 0")["level"], [(0, 0)])

    def test_units_that_save_and_that_do_not_give_one_result_with_cells(self):
        self.write("m.ma", LOOP)
        run = "run m.ma --allow-programs --until 1500 --tile 3"
        self.pack(2, "a.fmu")
        self.pack(3, "b.fmu")
        digest = self.assert_one_result(run)
        self.assertEqual(self.stats(run, "--check")["digest"], digest)
        self.pack(3, "b.fmu", saves=False)
        self.assertEqual(self.assert_one_result(run), digest)
        self.pack(2, "a.fmu", saves=False)
        self.assertEqual(self.stats(run, "--virtual-ranks 3")["digest"], digest)

    def test_a_failure_that_is_rolled_back_is_none(self):
        """The second rank runs ahead until its tank bursts, before it hears that the inflow was shut."""
        model = ("[top]\ncomponents : a@Fmu b@Fmu\nout : level\nlink : is_full@a inflow@b\nlink : level@b level\n"
                 "[a]\nfile : tank.fmu\nstep : 1\nlevel : 1.1\nleak : 0.5\n"
                 "[b]\nfile : tank.fmu\nstep : 100\nwall.limit : 0.5\n")
        self.write("apart", "0 : a\n1 : b")
        apart = "--until 900 --virtual-ranks 2 --partition apart --throttle none"
        for _ in self.versions():
            right = self.outputs(model, "--until 900")
            for crash in (0, 1):
                self.assertEqual(self.outputs(model + f"crash : {crash}", apart), right)
                self.assertGreater(self.last["rollbacks"], 0)
        self.weft("run m.ma --allow-programs --guard off", apart, status=-signal.SIGABRT)
        self.wait_until(lambda: not self.left_behind())
        self.write("m.ma", tank("inflow : 1\nwall.limit : 0.1\ncrash : 1"))
        self.assertRegex(self.weft("run m.ma --allow-programs", status=1).stderr, "it@Fmu at time 210.*SIGABRT")

    def test_a_checkpoint_resumes_on_other_ranks(self):
        self.write("m.ma", LOOP)
        self.pack(2, "a.fmu")
        self.pack(3, "b.fmu", varies=False)
        run = "run m.ma --allow-programs --tile 3 --until"
        self.weft(run, "613 --checkpoint half --virtual-ranks 3")
        self.assertEqual(self.stats(run, "1500 --resume half", ranks=2)["digest"], self.stats(run, "1500")["digest"])
        self.pack(3, "b.fmu")
        self.weft(run, "1500 --resume half", status=2)
        self.pack(3, "b.fmu", serialises=False)
        self.refused(run, "1500 --checkpoint half", saying="cannot checkpoint b")

    def test_an_error_names_the_unit_and_the_time(self):
        for _ in self.versions():
            self.write("m.ma", tank("step : 1000\ninflow : 1\nwall.limit : 1.5"))
            said = self.refused("run m.ma --allow-programs", saying="from 2 s to 3 s: the tank has burst", status=1)
            self.assertRegex(said, r"it@Fmu.*3000.*tank.fmu")
            self.write("m.ma", tank("leak : -1"))
            self.refused("run m.ma --allow-programs", saying="failed to initialise: a leak cannot fill", status=1)
        self.write("m.ma", tank(inputs="pumps weights"))
        for event, saying in (("pumps 0.5", "Pumps cannot take 0.5"), ("pumps 3e9", "cannot take 3000000000"),
                              ("pumps ?", "an undefined value"), ("weights 1", "takes 2 values, and was given 1")):
            self.refused("run m.ma --allow-programs --events", self.write("e", f"5 {event}"), saying=saying, status=1)
        self.write("m.ma", tank("step : 1000\ninflow : -1"))
        self.assertIn("the pump runs backwards", self.weft("run m.ma --allow-programs --until 1000").stderr)

    def test_bad_sections_are_refused(self):
        self.pack()
        for section, saying in {
                "leek : 1": "no variable named 'leek'; did you mean 'leak'?", "leak : 1,5": "a decimal point",
                "echo : x": "takes no start value", "pumps : 1.5": "cannot take '1.5'", "step : 0": "over 0",
                "parts : 9": "at most 8", "weights : 1": "takes 2 values", "leak : 1\nLeak : 2": "two start values",
                "parts : -1": "not a whole number"}.items():
            self.refused("check --allow-programs", self.write("m.ma", tank(section)), saying=saying)

    def test_bad_archives_are_refused_and_leave_nothing(self):
        self.write("m.ma", tank())
        xml, binary = units.description(3), units.binary_path(3)
        link = zipfile.ZipInfo("resources")
        link.external_attr = 0o120777 << 16
        for files, saying in (
                ({"../escaped": "x"}, "leaves its folder"), ({"a\\..\\..\\escaped": "x"}, "leaves its folder"),
                ({str(self.temporary / "escaped"): "x"}, "leaves its folder"), ({link: ".."}, "symbolic link"),
                ({"a": "x", "a/b": "y"}, "clashes"), ({binary: None}, f"{binary} is missing"),
                ({binary: "text" * 50}, "cannot load its binary"),
                ({binary: (BUILD / "test/tank.so").read_bytes()[:5000]}, "cut short"),
                ({"modelDescription.xml": None}, "no modelDescription.xml"),
                ({"modelDescription.xml": xml[:-9]}, "bad XML"),
                ({"modelDescription.xml": xml.replace('"3.0"', '"1.0"')}, "version is 1.0"),
                ({"modelDescription.xml": xml.replace("CoSimulation", "ModelExchange")}, "not a co-simulation"),
                ({"modelDescription.xml": xml.replace('Identifier="', 'Identifier="../')}, "is a path"),
                ({"modelDescription.xml": xml.replace("Int32", "Int8")}, "does not define fmi3SetInt8")):
            self.pack(files=files)
            self.refused("run m.ma --allow-programs", saying=saying)
        whole = self.pack(files={"zeros": bytes(100000)}).read_bytes()
        size_at = whole.rindex(b"PK\1\2") + 24
        for content, saying in (
                (whole[:-30], "not a zip archive"), (b"", "not a zip archive"),
                (whole[:2000] + bytes(50) + whole[2050:], "damaged"),
                (whole[:size_at] + (3 << 30).to_bytes(4, "little") + whole[size_at + 4:], "too large"),
                (whole[:size_at] + (10).to_bytes(4, "little") + whole[size_at + 4:], "damaged")):
            self.write("tank.fmu", content)
            self.refused("run m.ma --allow-programs", saying=saying)

    def test_a_killed_run_leaves_no_folder(self):
        self.pack(files={"resources/level.txt": "7"})
        self.write("m.ma", tank("step : 1\ninflow : 1"))
        process = self.start("run m.ma --allow-programs --out m.out")
        self.wait_until(lambda: any(path.stat().st_size for path in self.folder.glob("m.out*")))
        self.assertEqual(len(list(self.temporary.iterdir())), 1)
        process.kill()
        self.finish(process, -signal.SIGKILL)
        self.wait_until(lambda: not self.left_behind())
