"""Files large enough to be read in pieces, and by each process for its own tiles alone."""
import numpy as np

from harness import needs_plain_build
from support import GREY, RasterCase, model, png

SHAPE = 300, 530
VALUES = np.random.default_rng(5).integers(10000, 60000, SHAPE)
NAMES = "c", "fortran", "grid", "picture", "pattern", "listed"


def lines(rows, end="\n"):
    return "".join(" ".join(map(str, row)) + end for row in rows)


class Shares(RasterCase):
    def write_every_kind(self):
        """Each cell becomes the sum of its own variables and its north-western neighbour."""
        self.save("c.npy", VALUES)
        self.save("fortran.npy", np.asfortranarray(VALUES, ">f4"))
        self.write("grid.asc", "ncols 530\nnrows 300\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
                   + lines((VALUES + 0.25).tolist(), "\r\n"))
        self.write("picture.png", png(VALUES, GREY, 16, interlaced=True))
        self.write("pattern.rle", "x = 530, y = 300\n" + "$\n".join("".join("bo"[v % 2] for v in row)
                                                                    for row in VALUES.tolist()) + "!")
        self.write("a.var", "".join(f"({r},{c}) = 0 0 0 0 0 {VALUES[r, c]}\n"
                                    for c in range(0, 530, 3) for r in range(300)))
        self.write("a.map", lines((VALUES + 0.5).tolist()).replace(" ", "; "))
        files = "c.npy", "fortran.npy", "grid.asc", "picture.png", "pattern.rle"
        self.write("m.ma", model(
            SHAPE, f"statevariables : {' '.join(NAMES)}\nstatevalues : 0 0 0 0 0 0\ninitialMapValue : a.map\n"
            "initialVariablesValue : a.var\n" + "".join(f"initialRaster : {f} {f.split('.')[0]}\n" for f in files),
            f"{{ (-1,-1) + {' + '.join('$' + name for name in NAMES)} }} 10 {{ t }}", "(-1,-1)"))
        return 4 * VALUES + 0.25 + VALUES % 2 + VALUES * (np.arange(530) % 3 == 0)

    def test_one_result_on_any_ranks_and_across_a_resume(self):
        added, expected = self.write_every_kind(), VALUES + 0.5
        for _ in range(8):
            expected = np.roll(expected, (1, 1), (0, 1)) + added
        whole = self.stats("run m.ma --until 80 --snapshot out.npy --virtual-ranks 4 --throttle none --tile 50")
        self.assertGreater(whole["rollbacks"], 0)
        self.assert_same(self.load("out.npy"), expected)
        self.weft("run m.ma --until 30 --checkpoint saved --partition blocks --tile 64 --picture a.png", ranks=3)
        for ranks in 1, 2:
            resumed = self.stats("run m.ma --until 80 --resume saved --snapshot out.npy", ranks=ranks)
            self.assertEqual(resumed["digest"], whole["digest"])
            self.assert_same(self.load("out.npy"), expected)
        self.save("c.npy", VALUES + (np.arange(VALUES.size) == VALUES.size - 1).reshape(SHAPE))
        self.refused("run m.ma --until 80 --resume saved", ranks=2, saying="different model")

    def test_rows_and_tuples_in_the_model(self):
        rows = [[f"[{v}, 1]" if v % 50 == 0 else v for v in row] for row in VALUES.tolist()]
        keys = "".join(f"initialRow : {r} {lines([row])}" for r, row in enumerate(rows))
        self.write("m.ma", model(SHAPE, keys + f"initialRowValue : 7 {'3' * 529}?"))
        alone = self.stats("run m.ma")
        self.assertEqual(self.stats("run m.ma --snapshot out.npy", ranks=2)["digest"], alone["digest"])
        expected = VALUES.astype(float)
        expected[7] = [3] * 529 + [np.nan]
        self.assert_same(self.load("out.npy"), expected)

    def test_rows_of_digits_in_a_model_with_comments_and_macros(self):
        digits = np.random.default_rng(7).integers(0, 10, (900, 2000))
        rows = ["".join(map(str, row)) for row in digits.tolist()]
        keys = [f"initialRowValue : {number} {row}" for number, row in enumerate(rows)]
        used = [key.replace(rows[700][:9], "#Macro(START)", number == 700) for number, key in enumerate(keys)]
        self.write("m.ma", f"#BeginMacro(START)\n{rows[700][:9]}\n#EndMacro\n"
                   + model(digits.shape, " % a comment\n".join(used)))
        self.weft("run m.ma --snapshot out.npy --parsed parsed")
        self.assert_same(self.load("out.npy"), digits)
        self.assertEqual([line.strip() for line in self.read("parsed").splitlines() if "RowValue" in line], keys)

    def test_a_large_file_reads_however_it_was_saved(self):
        text = "% Región\n" + lines((VALUES + 0.5).tolist())
        self.write("m.ma", model(SHAPE, "initialMapValue : a.map"))
        for content in (text.encode("utf-8-sig"), text.encode("utf-16"), text.replace("\n", "\r").encode("latin-1"),
                        text.replace("5\n", "5\u00a0"), text + "\0" * 100):
            self.write("a.map", content)
            self.weft("run m.ma --until 0 --snapshot out.npy")
            self.assert_same(self.load("out.npy"), VALUES + 0.5)

    def test_an_error_far_into_a_file_has_its_line(self):
        self.write("a.val", "(0,0) = 1\r\n" * 250000 + "(0,1) = one\r\n")
        self.write("m.ma", model((2, 3), "initialCellsValue : a.val"))
        self.refused("check m.ma", saying="a.val:250001:9: error: expected a number")

    @needs_plain_build
    def test_a_process_holds_nothing_of_tiles_that_are_not_its_own(self):
        side = 2000
        self.save("a.npy", np.random.default_rng(6).random((side, side)))
        self.write("a.par", f"0 : g(0,0)..(9,{side - 1})\n1 : g(10,0)..({side - 1},{side - 1})")
        peaks = []
        for keys in "", "initialRaster : a.npy":
            self.write("m.ma", model((side, side), keys))
            peaks.append(self.stats("run m.ma --partition a.par", ranks=2)["ranks"][0]["peak_memory_bytes"])
        self.assertLess(peaks[1] - peaks[0], side * side * 8 / 4)
