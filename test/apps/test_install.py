"""Installing, packaging, and building from a clone; and the manual's tutorials, built against the result."""
import os
import re
import shutil
import unittest
from pathlib import Path

from harness import BUILD, MODELS, ROOT, Case, needs_plain_build

LIBRARIES = {"weft": "kernel", "weft-devs": "devs", "weft-celldevs": "celldevs"}
LOAD = """import ctypes, sys
weft = ctypes.CDLL(sys.argv[1])
weft.weft_create.restype = ctypes.c_void_p
weft.weft_error.restype = ctypes.c_char_p
sim = ctypes.c_void_p(weft.weft_create(None))
print(weft.weft_set(sim, b"sync", b"oops"), weft.weft_error(sim).decode())
print(weft.weft_run(sim, ctypes.c_double(1)))
weft.weft_destroy(sim)
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)


@needs_plain_build
class Install(Case):
    def make(self, *words, folder=ROOT):
        outside_make = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
        return self.call("make", *words, cwd=folder, env=outside_make)

    def install(self, *words):
        self.prefix = self.folder / "prefix"
        self.make("install", Path(f"BUILD={os.path.relpath(BUILD, ROOT)}"), Path(f"PREFIX={self.prefix}"), *words)

    def shell(self, script):
        environment = {**os.environ, "PKG_CONFIG_PATH": str(self.prefix / "lib/pkgconfig"),
                       "PATH": f"{self.prefix / 'bin'}:{os.environ['PATH']}"}
        return self.call("sh", "-e", self.write("script", script), env=environment).stdout

    def assert_runs_the_fire(self, weft, models):
        self.assertEqual(self.stats("run", models / "fire.ma", ranks=2, program=weft)["digest"],
                         self.stats("run", MODELS / "fire.ma")["digest"])

    def test_examples_build_from_pkg_config_alone(self):
        self.install()
        printed = self.shell("""examples=prefix/share/weft/examples
            cc $examples/airport.c $(pkg-config --cflags --libs weft) -o shared
            cc $examples/bluetooth.c $(pkg-config --cflags --libs weft-devs) -o bluetooth
            rm prefix/lib/*.so
            cc $examples/airport.c $(pkg-config --static --cflags --libs weft) -o static
            mpiexec -n 2 ./shared | grep digest; ./static | grep digest; ./bluetooth 1""").splitlines()
        self.assertEqual(printed, [printed[0], printed[0], "29 newMsgArrival 1"])

    def test_the_tutorials_print_what_the_manual_says(self):
        self.install()
        for page in ("embedding.md", "devs-api.md", "protocols.md"):
            for source in blocks(page, "c"):
                self.write(re.match(r"/\* (\w+\.c)\b", source)[1], source)
        for source in blocks("first-model.md", "ini"):
            self.write(re.match(r"% (\S+):", source)[1], source)
        for page in ("first-model.md", "embedding.md", "devs-api.md", "protocols.md"):
            self.assertTrue(blocks(page, "console"))
            for session in blocks(page, "console"):
                with self.subTest(session):
                    lines = session.splitlines()
                    printed = self.shell("\n".join(line[2:] for line in lines if line.startswith("$ ")))
                    self.assertEqual([line.rstrip() for line in printed.rstrip().splitlines()],
                                     [line for line in lines if not line.startswith("$ ")])

    def test_libraries_export_their_api_and_nothing_else(self):
        self.install()
        for library, layer in LIBRARIES.items():
            text = "".join((self.prefix / "include" / path.name).read_text() for path in ROOT.glob(f"{layer}/weft*.h"))
            declared = set(re.findall(r"^WEFT_API [^(]*?(\w+)\(", text, re.MULTILINE)) - {"weft_plugin"}
            path = self.prefix / f"lib/lib{library}.so"
            self.assertEqual(set(self.call("nm", "-D --defined-only -j", path).stdout.split()), declared)
            needs = self.call("readelf", "-d", path).stdout
            self.assertIn(f"soname: [lib{library}.so.0]", needs)
            self.assertNotIn("jemalloc", needs)

    def test_python_loads_the_kernel(self):
        self.assertRegex(self.call("python3", self.write("load.py", LOAD), BUILD / "lib/libweft.so").stdout,
                         r"^-1 .*oops.*\n0\n$")

    def test_uninstall_removes_all_that_a_staged_install_made(self):
        self.install(Path(f"DESTDIR={self.folder}/stage"))
        staged = Path(f"{self.folder}/stage{self.prefix}")
        self.assertFalse(self.prefix.exists())
        self.assertNotIn("stage", (staged / "lib/pkgconfig/weft.pc").read_text())
        self.assertIn(r"\-\-throttle", (staged / "share/man/man1/weft.1").read_text())
        self.make("uninstall", Path(f"PREFIX={self.prefix}"), Path(f"DESTDIR={self.folder}/stage"))
        self.assertEqual([path for path in staged.rglob("*") if not path.is_dir()], [])

    @unittest.skipUnless(shutil.which("dpkg-deb"), "needs Debian's tools")
    def test_the_package_runs_the_fire(self):
        package = re.search(r"in '(.*\.deb)'", self.make("deb", Path(f"BUILD={os.path.relpath(BUILD, ROOT)}")).stdout)
        self.assertIn("libmpich", self.call("dpkg-deb", "--field", ROOT / package[1], "Depends").stdout)
        self.call("dpkg-deb", "--extract", ROOT / package[1], "root")
        self.assert_runs_the_fire(self.folder / "root/usr/bin/weft", self.folder / "root/usr/share/weft/models")

    @unittest.skipUnless((ROOT / ".git").exists(), "needs the repository")
    def test_a_fresh_clone_runs_the_demo(self):
        clone = self.folder / "clone"
        self.call("git", "clone --quiet", ROOT.as_uri(), clone)
        page = self.make("demo CFLAGS=-O0", folder=clone).stdout.split()[-1]
        self.assertIn("<canvas", Path(page).read_text())
        self.assert_runs_the_fire(clone / "build/bin/weft", clone / "apps/models")
        self.assertEqual(self.call("git", "status --porcelain", cwd=clone).stdout, "")
