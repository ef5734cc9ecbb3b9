import io

import numpy as np
from osgeo import gdal

from support import COLOUR, COLOUR_ALPHA, GREY, GREY_ALPHA, INDEXED, RasterCase, chunk, model, png

NAN = np.nan
HEADER = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n"


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version)
    return file.getvalue()


class Arrays(RasterCase):
    def test_every_type_in_both_byte_orders_and_axis_orders(self):
        rng, arrays = np.random.default_rng(1), {}
        for code in "? i1 i2 i4 i8 u1 u2 u4 u8 f2 f4 f8 g".split():
            kind = np.dtype(code)
            if kind.kind == "f":
                array = (rng.normal(size=(5, 4, 3)) * 10.0 ** rng.integers(-7, 4, (5, 4, 3))).astype(kind)
                array[1, 2, 0] = NAN
            else:
                array = np.frombuffer(rng.bytes(60 * kind.itemsize), kind if code != "?" else "u1").reshape(5, 4, 3)
                array = array > 127 if code == "?" else array
            for order in "<C", ">C", "<F", ">F":
                arrays[f"v{len(arrays)}"] = array.astype(kind.newbyteorder(order[0]), order=order[1])
        for number, (name, array) in enumerate(arrays.items()):
            self.write(f"{name}.npy", npy(array, (1 + number % 3, 0)))
        keys = "".join(f"initialRaster : {name}.npy {name}\n" for name in arrays)
        self.write("m.ma", model((5, 4, 3), f"statevariables : {' '.join(arrays)}\n{keys}"))
        self.weft("run m.ma --tile 2", *(f"--snapshot out-{name}.npy:{name}" for name in arrays))
        for name, array in arrays.items():
            self.assert_same(self.load(f"out-{name}.npy"), array.astype(float))

    def test_sides_of_one_and_infinities(self):
        self.save("a.npy", [[[np.inf], [-np.inf], [2]]])
        self.assert_same(self.by_weft("a.npy", (3,)), [np.finfo(float).max, np.finfo(float).min, 2])

    def test_the_digest_is_that_of_the_same_values_as_text(self):
        self.save("a.npy", [[-0.0, -NAN, 0.1], [3, 4, 1e300]])
        self.write("a.ma", model((2, 3), "initialRaster : a.npy"))
        self.write("b.ma", model((2, 3), "initialRow : 0 0 ? 0.1\ninitialRow : 1 3 4 1e300"))
        self.assertEqual(self.stats("run a.ma")["digest"], self.stats("run b.ma")["digest"])

    def test_refusals(self):
        good = npy(np.zeros((2, 3)))
        for content, saying in (
                (npy(np.zeros((3, 2))), "a.npy: it is 3 x 2 (rows by columns), but the space g is 2 x 3"),
                (npy(np.zeros(6)), "it is 6, but"),
                (good.replace(b"(2, 3), }" + b" " * 22, b"(99999999999, 99999999999999)} "), "it is 99999999999 x "),
                (good[:-1], "it has 47 of its array's 48 bytes"),
                (npy(np.zeros((2, 3), complex)), "its type is '<c16'"),
                (npy(np.zeros((2, 3), object)), "its type is '|O'"),
                (npy(np.zeros((2, 3), "f4,f4")), "it holds records"),
                (b"\x93NUMPY\2\0\xff\xff\xff\xff", "claims a header of 4294967295 bytes"),
                (b"PK\3\4", "but an archive"),
                (b"", "not a NumPy")):
            self.assert_refused("a.npy", content, saying)
        self.assert_refused("a.tif", "", "gdal_translate")


class Grids(RasterCase):
    def test_as_gdal_writes_them(self):
        values = np.random.default_rng(2).normal(size=(7, 9)) * 1000
        for kind, no_data in (gdal.GDT_Int16, -32768), (gdal.GDT_Float32, -3.4028234663852886e38), \
                (gdal.GDT_Float64, NAN), (gdal.GDT_Float32, -99.99), (gdal.GDT_Float32, 1e20), \
                (gdal.GDT_Float32, 9.96921e36), (gdal.GDT_Float32, -99999999):
            source = gdal.GetDriverByName("MEM").Create("", 9, 7, 1, kind)
            values[0, 0] = values[3, 4] = no_data
            source.GetRasterBand(1).WriteArray(values)
            source.GetRasterBand(1).SetNoDataValue(no_data)
            source.SetGeoTransform((500000, 30, 0, 4100000, 0, -30))
            gdal.GetDriverByName("AAIGrid").CreateCopy(str(self.folder / "a.asc"), source)
            written = source.ReadAsArray().astype(float)
            written[0, 0] = written[3, 4] = NAN
            self.assert_same(self.by_weft("a.asc", (7, 9)), written)

    def test_values_near_the_marker_are_data(self):
        for no_data, near in (4294967295, 4294967294), (-9999, -9999.0001), (0, 1e-60), (-99.99, -99.9901):
            self.write("a.asc", HEADER + f"NODATA_value {no_data}\n{no_data} {near} 3\n4 5 6\n")
            self.assert_same(self.by_weft("a.asc", (2, 3)), [[NAN, near, 3], [4, 5, 6]])

    def test_as_other_tools_and_people_write_them(self):
        clean = HEADER + "NODATA_value -1\n1.5 -1 3\n4 5e1 6\n"
        for content in (clean.upper().replace("\n", "\r\n"), clean.encode("utf-16"), clean.encode("utf-8-sig"),
                        clean.replace(" ", " \t").replace("1.5", "1,5").rstrip(), clean.replace("3\n4", "3 4\n\n"),
                        clean.replace("1.5 -1", "1.5 *"),
                        clean.replace("value -1", "value -3.402823e38").replace("-1", "-3.4028234663852886e+38")):
            self.write("my map.ASC", content)
            self.assert_same(self.by_weft("my map.asc", (2, 3)), [[1.5, NAN, 3], [4, 50, 6]])
        self.write("a.asc", HEADER + "-9999 2 3 4 5 6")
        self.assert_same(self.by_weft("a.asc", (2, 3), warning="no NODATA_value"), [[NAN, 2, 3], [4, 5, 6]])

    def test_refusals(self):
        for content, saying in ((HEADER + "1 2 3 4 5", "it has 5 of its 6 values"),
                                (HEADER + "1 2 3\n4 5 6 7", "a.asc:7:7: error: this value is beyond"),
                                (HEADER + "1 2 3\n4 x 6", "a.asc:7:3: error: expected a number, not 'x'"),
                                (HEADER.replace("3", "4000000000000"), "it is 2 x 4000000000000"),
                                (HEADER.replace("cellsize", "celsize"), "did you mean 'cellsize'"),
                                (HEADER.replace("size 1", "size 0"), "must be a positive"),
                                ("1 2 3\n4 5 6", "its header has no 'ncols'")):
            self.assert_refused("a.asc", content, saying)

    def test_a_grid_from_another_place_is_pointed_out(self):
        self.write("a.asc", HEADER + "1 2 3 4 5 6")
        self.write("b.asc", HEADER.replace("xllcorner 0", "xllcenter 0.5") + "1 2 3 4 5 6")
        self.write("c.asc", HEADER.replace("xllcorner", "xllcenter") + "1 2 3 4 5 6")
        self.by_weft("b.asc", (2, 3), keys="initialRaster : a.asc")
        self.by_weft("c.asc", (2, 3), keys="initialRaster : a.asc", warning="c.asc has another origin")


class Pictures(RasterCase):
    COLOURS = np.array([[255, 255, 255], [200, 0, 0], [0, 0, 0], [0, 90, 30]])
    PALETTE = "[-0.5;0.5] 255 255 255\n[0.9;1.1] 200 0 0\n[2;3] 0 0 0\n[3.25;3.75] 0 90 30\n"
    MEANINGS = np.array([0, 1, 2, 3.5])
    TABLE = chunk(b"PLTE", COLOURS.astype("u1").tobytes())

    def test_grey_levels_are_as_gdal_reads_them(self):
        rng = np.random.default_rng(3)
        for depth, interlaced, shape in ((1, True, (11, 13)), (2, False, (3, 5)), (4, True, (9, 1)), (8, True, (1, 3)),
                                         (16, False, (4, 4)), (16, True, (17, 10))):
            levels = rng.integers(0, 1 << depth, shape)
            no_data = chunk(b"gAMA", b"\0\1\x86\xa0") + chunk(b"tRNS", int(levels[0, 0]).to_bytes(2, "big"))
            self.write("a.png", png(levels, GREY, depth, interlaced, no_data))
            found = self.by_weft("a.png", shape)
            self.assert_same(found, np.where(levels == levels[0, 0], NAN, levels))
            if depth < 16 or not interlaced:  # GDAL 3.6 swaps the bytes of those
                self.assert_same(found, self.by_gdal("a.png"))

    def test_greys_saved_in_other_forms(self):
        levels = np.array([[0, 7, 255]])
        for content in (png(np.dstack([levels] * 3), COLOUR), png(np.dstack([levels, levels | 1]), GREY_ALPHA),
                        png([[2, 0, 1]], INDEXED, 2, chunks=chunk(b"PLTE", bytes([7] * 3 + [255] * 3 + [0] * 3)))):
            self.write("a.png", content)
            self.assert_same(self.by_weft("a.png", (1, 3)), levels)

    def test_colours_by_the_palette(self):
        indices = np.random.default_rng(4).integers(0, 4, (10, 9))
        colours, values = self.COLOURS[indices], self.MEANINGS[indices]
        self.write("a.pal", self.PALETTE)
        for content in png(colours, COLOUR), png(colours * 257, COLOUR, 16, True), \
                png(indices, INDEXED, 2, True, self.TABLE):
            self.write("a.png", content)
            self.assert_same(self.by_weft("a.png", (10, 9)), values)
        for content in png(np.dstack([colours, (indices != 1) * 200]), COLOUR_ALPHA), \
                png(indices, INDEXED, 8, chunks=self.TABLE + chunk(b"tRNS", b"\xff\0")):
            self.write("a.png", content)
            self.assert_same(self.by_weft("a.png", (10, 9)), np.where(indices == 1, NAN, values))

    def test_which_palette_counts(self):
        self.write("a.png", png([[3, 0, 1]], INDEXED, chunks=self.TABLE))
        self.assert_same(self.by_weft("a.png", (1, 3), warning="its colour's index"), self.by_gdal("a.png"))
        self.write("m.pal", self.PALETTE)
        self.assert_same(self.by_weft("a.png", (1, 3)), [[3.5, 0, 1]])
        self.write("other.pal", self.PALETTE.replace("0.9;1.1", "7;7"))
        self.assert_same(self.by_weft("a.png", (1, 3), "--palette other.pal"), [[3.5, 0, 7]])
        self.write("a.pal", self.PALETTE.replace("0.9;1.1", "8;8"))
        self.assert_same(self.by_weft("a.png", (1, 3), "--palette other.pal"), [[3.5, 0, 8]])

    def test_the_models_palette_does_not_bind_a_grey_picture(self):
        self.write("m.pal", self.PALETTE)
        self.write("plan.png", png([[0, 255]]))
        self.write("heights.png", png([[0, 254]]))
        self.assert_same(self.by_weft("plan.png", (1, 2)), [[2, 0]])
        self.assert_same(self.by_weft("heights.png", (1, 2), warning="is read as grey levels"), [[0, 254]])
        self.by_weft("plan.png v", (1, 2), "--snapshot v.npy:v", keys="statevariables : v")
        self.assert_same(self.load("v.npy"), [[0, 255]])

    def test_a_drawn_picture_reads_back(self):
        self.write("m.pal", self.PALETTE)
        self.write("m.ma", model((2, 3), "initialRow : 0 0 1 2\ninitialRow : 1 3.5 1 1"))
        self.weft("run m.ma --palette m.pal --scale 1 --picture drawn.png")
        self.assert_same(self.by_weft("drawn.png", (2, 3)), [[0, 1, 2], [3.5, 1, 1]])

    def test_refusals(self):
        colours = np.zeros((2, 3, 3), int)
        colours[1, 2] = 200, 0, 1
        good = png(colours, COLOUR)
        for content, saying in ((good, "row 1, column 2 has the colour 200 0 1, which is not grey"),
                                (png([[0]], claimed=(2**31 - 1, 2**31 - 1)), "it is 2147483647 x 2147483647"),
                                (png([[0, 1, 4]] * 2, INDEXED, chunks=self.TABLE), "has the index 4"),
                                (good[:50], "cut short"),
                                (good[:20] + b"?" + good[21:], "not a sound PNG file: IHDR: CRC error"),
                                (b"GIF89a...", "not a sound PNG")):
            self.assert_refused("a.png", content, saying)
        self.write("a.pal", self.PALETTE)
        self.assert_refused("a.png", good, "row 1, column 2 has the colour 200 0 1, which is not in a.pal")


class Patterns(RasterCase):
    def test_a_glider(self):
        self.write("a.rle", "#N Glider\r\n#C 100% of x = 9\r\nx = 3, y = 3, rule = B3/S23\r\nbo$2b\r\no$3o!\r\nNotes.")
        glider = [[0, 1, 0], [0, 0, 1], [1, 1, 1]]
        self.assert_same(self.by_weft("a.rle", (3, 3), keys="initialvalue : 5"), glider)
        self.assert_same(self.by_weft("a.rle", (7, 6), keys="initialvalue : 5"),
                         np.pad(glider, ((2, 2), (1, 2)), constant_values=5))

    def test_more_states_and_empty_rows(self):
        self.write("a.rle", "x=12,y=4\nA.X2$1\n0.pAyO!")
        self.assert_same(self.by_weft("a.rle", (4, 12)),
                         [[1, 0, 24] + [0] * 9, [0] * 12, [0] * 10 + [25, 255], [0] * 12])

    def test_refusals(self):
        for content, saying in (("x = 2, y = 3\n!", "it is 3 x 2 (rows by columns), but the space g is 2 x 3"),
                                ("x = 3, y = 2\n99999999999999999999999o!", "goes beyond the header's x = 3, y = 2"),
                                ("x = 3, y = 2\no$o$o!", "a.rle:2:5: error: this goes beyond"),
                                ("x = 3, y = 2\no*!", "a.rle:2:2: error: expected a count"),
                                ("x = 3, y = 2\n2o", "cut short"),
                                ("bo$2bo!", "expected a pattern's header")):
            self.assert_refused("a.rle", content, saying)


class Planes(RasterCase):
    def test_a_named_plane_wins_over_the_cells_value_and_an_option_over_the_model(self):
        for number in 1, 2, 3:
            self.save(f"{number}.npy", np.full((2, 3), number))
        self.write("m.ma", model((2, 3), 'neighborports : p q\nstatevariables : p v\nstatevalues : 8 9\n'
                                         'initialRaster : 1.npy P\ninitialRaster : 2.npy\ninitialRaster : "3.npy" $p'))
        planes = "out", "p", "g.q", "$p", "v"
        snapshots = [f"--snapshot out{i}.npy:{plane}" for i, plane in enumerate(planes)]
        for option, expected in ("", [2, 1, 2, 3, 9]), ("--initial-raster 3.npy:g --initial-raster 1.npy:v",
                                                        [3, 1, 3, 3, 1]):
            self.weft("run m.ma --until 0", option, *snapshots)
            self.assertEqual([self.load(f"out{i}.npy")[1, 2] for i in range(5)], expected)
        self.refused("run m.ma --initial-raster 1.npy:outt", saying="did you mean 'out'")

    def test_the_classic_dialect_drops_a_last_line_with_no_newline(self):
        self.write("m.ma", model((1, 2), "initialCellsValue : a.val"))
        for end, dialect, last in ("", "weft", 2), ("", "classic", 0), ("\n", "classic", 2):
            self.write("a.val", "(0,0) = 1\n(0,1) = 2" + end)
            stderr = self.weft("run m.ma --snapshot a.npy --dialect", dialect).stderr
            self.assertEqual("has no newline" in stderr, not last)
            self.assert_same(self.load("a.npy"), [[1, last]])


class Palettes(RasterCase):
    def test_other_forms_give_the_same_values(self):
        self.write("a.png", png([[[200, 10, 0], [9, 9, 9]]], COLOUR))
        for palette, warning in (("VALIDSAVEDFILE\r\n9,9,9\r\n200,10,0\r\n0.0,0.5\r\n0.5,1.5\r\n\r\n", None),
                                 ("VALIDSAVEDFILE\n9,9,9\n200,10\n0.0,0.5\n0.5,1.5", "a.pal:3:1: warning"),
                                 ("[1.5;0.5] 200 10 0\n[-inf;0.5] 9 9 9", "runs backwards")):
            self.write("a.pal", palette)
            self.assert_same(self.by_weft("a.png", (1, 2), warning=warning), [[1, 0]])

    def test_a_backward_range_yields_to_the_others_in_a_drawing(self):
        self.write("m.ma", model((1, 2), "initialRow : 0 1 4"))
        self.write("m.pal", "[5;0] 0 0 200\n[0;1.5] 200 0 0\n")
        self.assertIn("runs backwards", self.weft("run m.ma --palette m.pal --scale 1 --picture a.png").stderr)
        drawn = self.open_map("a.png").ReadAsArray()
        self.assertEqual(drawn[:, 0].T.tolist(), [[200, 0, 0], [0, 0, 200]])
