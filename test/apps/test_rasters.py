"""Runs test/rasters, which compares with NumPy and GDAL, in the Python that Debian installs those for."""
import os

from harness import ROOT, Case


class Rasters(Case):
    def test_against_numpy_and_gdal(self):
        self.call("/usr/bin/python3", "-B -m unittest discover --start-directory", ROOT / "test/rasters",
                  env={**os.environ, "PYTHONPATH": str(ROOT / "test/apps"), "OPENBLAS_NUM_THREADS": "1"})
