import numpy as np
from osgeo import gdal, osr

from support import RasterCase, model

SHIFT = {"rule": "{ (0,-1) } 10 { t }", "neighbors": "(0,-1)"}


class Snapshots(RasterCase):
    def test_a_grid_lies_where_its_input_does(self):
        system = osr.SpatialReference()
        system.ImportFromEPSG(32611)
        self.write("in.prj", system.ExportToWkt(["FORMAT=WKT1_ESRI"]))
        self.write("m.ma", model((2, 3), "statevariables : height\ninitialRaster : in.asc height"))
        for place in ("xllcorner 500123.123456789\nyllcorner 4100000.7\ncellsize 0.000277777777777778",
                      "XLLCENTER -71.1\nYLLCENTER -33.3\nCELLSIZE 0.1", "xllcorner 1\nyllcorner 2\ndx 30\ndy 25"):
            self.write("in.asc", f"ncols 3\nnrows 2\n{place}\n1 2 3\n4 5 6\n")
            self.weft("run m.ma --snapshot out.asc")
            given, written = self.open_map("in.asc"), self.open_map("out.asc")
            self.assertEqual(written.GetGeoTransform(), given.GetGeoTransform())
            self.assertIn("UTM zone 11N", written.GetProjection())

    def test_every_value_survives_and_none_is_taken_for_no_data(self):
        self.write("m.ma", model((2, 3), "initialRaster : in.npy", **SHIFT))
        for values, kind in (([[1, -9990, np.nan], [0, 5, -7]], gdal.GDT_Int32),
                             ([[1, -9999, np.nan], [0, 5, -7]], gdal.GDT_Float32),
                             ([[3e9, -9999.0001, np.nan], [0.1 + 0.2, 1e-30, -99999]], gdal.GDT_Float32),
                             ([[3e9, 0, np.nan], [1, 2, 3]], gdal.GDT_Float32),
                             ([[-9999, -3.4028234663852886e38, np.nan], [1, 2, 3]], gdal.GDT_Float32)):
            self.save("in.npy", values)
            self.weft("run m.ma --until 25 --snapshot out.asc --snapshot out.npy")
            self.assert_same(self.load("out.npy"), np.roll(values, 2, axis=1))
            self.assert_same(self.by_gdal("out.asc"), np.roll(values, 2, axis=1))
            as_qgis_opens_it = gdal.Open(str(self.folder / "out.asc"))
            band = as_qgis_opens_it.GetRasterBand(1)
            self.assertEqual((band.DataType, np.sum(band.GetMaskBand().ReadAsArray() == 0)), (kind, 1))

    def test_refusals_come_before_the_run_and_destroy_nothing(self):
        self.save("in.npy", np.ones((2, 3, 2)))
        self.write("m.ma", model((2, 3, 2), "initialRaster : in.npy"))
        for value, saying in (("in.npy", "is also an input"), ("a.tif", "must end in .npy or .asc"),
                              ("a.asc", "g has 3 dimensions"), ("a.npy:heat", "no port or state variable named 'heat'"),
                              ("a.npy:h.out", "no cell space named 'h'"), ("no/a.npy", "cannot write")):
            self.refused("run m.ma --snapshot", value, saying=saying)
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["in.npy", "m.ma"])
        self.assert_same(self.load("in.npy"), np.ones((2, 3, 2)))
