"""However a file was saved, it gives the clean file's result, or a message that names the trouble."""
import codecs
import json
import shutil

from harness import Case

# Every file has a comment that is not ASCII, and matters to the result from its first line to its last.
FILES = {
    "a.ma": """#include(data/a.inc)
% Región
[top]
components : s
in : in
link : in in@s
[s]
type : cell
dim : (2,3)
delay : transport
border : wrapped
neighbors : s(0,-1) s(0,0) s(-1,0)
in : in
link : in in@s(0,0)
initialCellsValue : data/a.val
localtransition : rules
[top]
components : m
[m]
type : cell  height : 2  width : 2  delay : inertial  border : nowrapped
neighbors : (0,0)
initialMapValue : data/a.map
[rules]
rule : { (0,-1) * 0.5 - #Macro(step) } 10 { (0,0) > -3.5 and truecount < 3 }
rule : { (-1,0) } 10 { t }
""",
    "data/a.inc": "#BeginMacro(step)\n% Región\nabs(-1.25) + (0,0) / 8\n#EndMacro\n",
    "data/a.val": "(0,1) = -2.5\n% Región\n(1,0) = [4,-5]\n(1,2) = 7.25\n",
    "data/a.map": "-1.5 2\n% Región\n[3,-4] 0.25\n",
    "data/a.ev": "00:00:00:015 in -1.5\n% Región\n00:00:00:025 in [2,3]\n00:00:00:035 in 8.75\n",
    "data/a.par": "1 : s(0,0)..(0,2)\n% Región\n0 : s(1,0)..(1,2)\n1 : m\n",
    "data/a.pal": "[-9,-1.5] 200 0 50\n% Región; a comment\n[-1.5;0.5] 0 90 0\n[0.5;9] 10 20 255\n",
    "a.cfg": ("until = 60\n# Región\nevents = data/a.ev\npartition = data/a.par\npalette = data/a.pal\n"
              "virtual-ranks = 2\n"),
}


def replacing(*pairs):
    def save(text):
        for old, new in zip(pairs[::2], pairs[1::2]):
            text = text.replace(old, new)
        return text.encode()
    return save


def as_notepad_does(text):
    return codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").rstrip().encode("utf-16-le")


def with_minus(sign, encoding="utf-8"):
    return lambda text: text.replace("-", sign).encode(encoding)


WAYS = {
    "CRLF": replacing("\n", "\r\n"),
    "CR": replacing("\n", "\r"),
    "CRLF converted twice": replacing("\n", "\r\r\n"),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16 from Notepad": as_notepad_does,
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16, little-endian, no BOM": lambda text: text.encode("utf-16-le"),
    "UTF-16, big-endian, no BOM": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "DOS end of file": lambda text: text.encode() + b"\x1a",
    "DOS end of file on the last line": lambda text: text.rstrip().encode() + b"\x1a",
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "tabs": replacing(" ", "\t"),
    "indented, with trailing space": replacing("\n", " \t\n\n  "),
    "non-breaking spaces": replacing(" ", "\u00a0"),
    "non-breaking spaces in Latin-1": lambda text: text.replace(" ", "\u00a0").encode("latin-1"),
    "spaces inside tuples": replacing("(", "( ", ",", " , ", ")", " )", "[", "[ ", "]", " ]"),
    "no final newline": lambda text: text.rstrip().encode(),
    "backslashes": replacing("data/", ".\\data\\"),
    "Unicode minus": with_minus("\u2212"),
    "full-width minus": with_minus("\uff0d"),
    "Word's dash": with_minus("\u2013", "cp1252"),
}
RUN = "run a.ma --config a.cfg --picture a.png --partition-report ranks"


class SavedFiles(Case):
    def setUp(self):
        super().setUp()
        self.save_all(str.encode)

    def save_all(self, way):
        for name, text in FILES.items():
            self.write(name, way(text))

    def change(self, name, old, new):
        self.save_all(str.encode)
        self.assertIn(old, FILES[name])
        self.write(name, FILES[name].replace(old, new))

    def result(self):
        """The digest, with what only the palette and the partition affect, and any warnings."""
        warnings = self.weft(RUN, "--stats stats.json").stderr
        digest = json.loads(self.read("stats.json"))["digest"]
        warnings = [line for line in warnings.splitlines() if "warning" in line]
        return digest, (self.folder / "a.png").read_bytes(), self.read("ranks"), warnings

    def test_every_file_matters(self):
        clean = self.result()
        self.assertEqual(clean[-1], [])
        for name, old, new in (("a.ma", "-3.5", "3.5"), ("data/a.inc", "/ 8", "/ 9"), ("a.cfg", "60", "50"),
                               ("data/a.val", "7.25", "7.2"), ("data/a.map", "0.25", "0.2"),
                               ("data/a.ev", "8.75", "8.7"), ("data/a.par", "1 : m", "0 : m"),
                               ("data/a.pal", "200", "20")):
            self.change(name, old, new)
            self.assertNotEqual(self.result(), clean, name)

    def test_ways_of_saving(self):
        clean = self.result()
        for name, way in WAYS.items():
            with self.subTest(name):
                self.save_all(way)
                self.assertEqual(self.result(), clean)

    def test_file_names_in_another_case(self):
        clean = self.result()
        shutil.rmtree(self.folder / "data")
        for name, text in FILES.items():
            (self.folder / name).unlink(missing_ok=True)
            self.write(name.upper(), text)
        self.assertEqual(self.result(), clean)

    def test_a_path_from_the_authors_disk(self):
        clean = self.result()
        self.change("a.ma", "data/a.val", "C:\\My Models\\A.val")
        (self.folder / "data/a.val").rename(self.folder / "a.val")
        self.assertEqual(self.result(), clean)

    def test_a_map_from_a_spreadsheet(self):
        clean = self.result()
        self.write("data/a.map", "-1.5;2\r\n[3,-4];0.25;\r\n")
        self.assertEqual(self.result(), clean)

    def test_a_map_of_bare_numbers_is_the_same_model_as_one_written_otherwise(self):
        self.write("data/a.map", "+1.5 ; 2.0 % two\n3e0\n.25")
        clean = self.result()
        self.weft("run a.ma --until 20 --checkpoint saved")
        self.write("data/a.map", "1.5\n2\n3.\n00.25\n")
        self.assertEqual(self.result(), clean)
        self.weft("run a.ma --until 30 --resume saved")
        self.write("data/a.map", "1.5\n2\n3.\n0.5\n")
        self.refused("run a.ma --until 30 --resume saved", saying="different model")

    def test_logs(self):
        self.weft(RUN, "--log a.log")
        log, draw = self.read("a.log"), "draw a.ma --log a.log"
        clean = self.weft(draw).stdout
        self.assertIn("-2.500", clean)
        for name in ("CRLF", "CR", "BOM", "UTF-16 from Notepad", "UTF-16, big-endian", "DOS end of file",
                     "upper case", "tabs", "spaces inside tuples", "no final newline"):
            with self.subTest(name):
                self.write("a.log", WAYS[name](log))
                self.assertEqual(self.weft(draw).stdout, clean)

    def test_a_log_is_not_misread(self):
        line = "Mensaje Y / 00:00:00:010 / s(0,0)(2) / out / {} para s(1)\n".format
        for log, saying in ((line("1234.5")[:-14], "cut short"), (line("1,5"), "not a comma"),
                            (line("?5"), "expected a number"), (line(" " * 20000 + "1"), "expected a number")):
            self.write("a.log", line(1) + log)
            self.assertIn("a.log:2:", self.refused("draw a.ma --log a.log", saying=saying))

    def test_infinity_in_a_log_is_the_greatest_number(self):
        pages = []
        for value in "inf", "1.7976931348623157e308":
            self.write("a.log", f"Mensaje Y / 00:00:00:010 / s(0,0)(2) / out / {value} para s(1)\n")
            self.weft("draw a.ma --log a.log --output a.html")
            pages.append(self.read("a.html"))
        self.assertEqual(*pages)

    def test_lines_are_numbered_as_an_editor_shows_them(self):
        for way in "CRLF", "CR", "BOM", "UTF-16 from Notepad", "Latin-1", "non-breaking spaces":
            self.write("a.ma", WAYS[way](FILES["a.ma"].replace("wrapped", "oops", 1)))
            self.refused("check a.ma", saying="a.ma:11:10: error")

    def test_decimal_commas_are_named(self):
        for name, number, place in (("a.ma", "0.5", "a.ma:24:"), ("a.ma", "3.5", "a.ma:24:"),
                                    ("data/a.inc", "1.25", "a.inc:3:"), ("data/a.val", "2.5", "a.val:1:"),
                                    ("data/a.map", "1.5", "a.map:1:"), ("data/a.ev", "8.75", "a.ev:4:"),
                                    ("data/a.pal", "0.5", "a.pal:3:")):
            with self.subTest(name):
                self.change(name, number, number.replace(".", ","))
                self.assertIn("comma", self.refused(RUN, saying=place))
        self.change("a.cfg", "until = 60", "quantum = 0,5")
        self.assertIn("comma", self.refused(RUN, saying="a.cfg:1:"))

    def test_what_cannot_be_read_is_refused(self):
        for name, old, new, saying in (("data/a.map", " 0.25", "", "has 3 values, but the space has 4 cells"),
                                       ("data/a.map", " 2", ";;2", "a.map:1:6: error"),
                                       ("data/a.map", "-1.5", ",5", "a.map:1:1: error"),
                                       ("data/a.val", "7.25", "1.234.5", "a.val:4:14: error"),
                                       ("data/a.val", "(1,2)", "(1;2)", "a.val:4:1: error"),
                                       ("data/a.ev", "00:035", "00.035", "a.ev:4:1: error")):
            with self.subTest(new):
                self.change(name, old, new)
                self.refused(RUN, saying=saying)
        self.write("a.ma", FILES["a.ma"].encode("utf-32"))
        self.refused(RUN, saying="not text in UTF-8, UTF-16 or Latin-1")

    def test_what_is_skipped_gets_a_warning(self):
        for name, old, new, saying in (("data/a.val", "(1,2)", "\uff081,2\uff09", "a.val:4:1"),
                                       ("data/a.val", "(1,2) =", "1 2", "a.val:4:1"),
                                       ("data/a.val", "(1,2)", "(2,1)", "outside the space"),
                                       ("data/a.val", "7.25", "7 250", "comes after the value"),
                                       ("data/a.val", FILES["data/a.val"], "", "has no line of the form"),
                                       ("data/a.map", "-1.5", "1 500", "the space has only 4 cells"),
                                       ("data/a.ev", FILES["data/a.ev"], "", "has no events")):
            with self.subTest(saying):
                self.change(name, old, new)
                warning, = self.result()[-1]
                self.assertIn(saying, warning)
