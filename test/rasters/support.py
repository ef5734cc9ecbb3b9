"""Small models around a raster, and PNG files of every kind."""
import struct
import zlib

import numpy as np
from osgeo import gdal

from harness import Case

gdal.UseExceptions()

GREY, COLOUR, INDEXED, GREY_ALPHA, COLOUR_ALPHA = 0, 2, 3, 4, 6
ADAM7 = [(0, 8, 0, 8), (0, 8, 4, 8), (4, 8, 0, 4), (0, 4, 2, 4), (2, 4, 0, 2), (0, 2, 1, 2), (1, 2, 0, 1)]


def chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png(samples, kind=GREY, depth=8, interlaced=False, chunks=b"", claimed=None):
    def packed(row):
        bits = np.unpackbits(row.astype(">u2").reshape(-1, 1).view(np.uint8), axis=1)
        return b"\0" + np.packbits(bits[:, 16 - depth:]).tobytes()

    samples = np.asarray(samples)
    passes = [samples[r::down, c::across] for r, down, c, across in ADAM7] if interlaced else [samples]
    data = b"".join(packed(row) for part in passes if part.size for row in part)
    rows, columns = claimed or samples.shape[:2]
    header = struct.pack(">IIBBBBB", columns, rows, depth, kind, 0, 0, interlaced)
    return (b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunks + chunk(b"IDAT", zlib.compress(data))
            + chunk(b"IEND", b""))


def model(shape, keys, rule="{ (ZERO) } 10 { t }", neighbors=""):
    zero = ",".join("0" * len(shape))
    return (f"[top]\ncomponents : g\n[g]\ntype : cell\ndim : ({','.join(map(str, shape))})\ndelay : transport\n"
            f"border : wrapped\nneighbors : ({zero}) {neighbors}\n{keys}\nlocaltransition : r\n"
            f"[r]\nrule : {rule.replace('ZERO', zero)}\n")


class RasterCase(Case):
    def save(self, name, array):
        np.save(self.folder / name, array)

    def load(self, name):
        return np.load(self.folder / name)

    def open_map(self, name):
        return gdal.OpenEx(str(self.folder / name), open_options=["DATATYPE=Float64"] * name.endswith(".asc"))

    def by_gdal(self, name):
        source = self.open_map(name)
        band = source.GetRasterBand(1)
        return np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan)

    def by_weft(self, name, shape, *words, keys="", warning=None):
        self.write("m.ma", model(shape, f"{keys}\ninitialRaster : {name}"))
        stderr = self.weft("run m.ma --until 0 --snapshot out.npy", *words).stderr
        self.assertIn(warning, stderr) if warning else self.assertEqual(stderr, "")
        return self.load("out.npy")

    def assert_same(self, found, expected):
        self.assertEqual(found.shape, np.shape(expected))
        np.testing.assert_array_equal(found, expected)

    def assert_refused(self, name, content, saying, shape=(2, 3)):
        self.write(name, content)
        self.write("m.ma", model(shape, f"initialRaster : {name}"))
        self.refused("check m.ma", saying=saying)
