"""A host whose locale writes decimal commas."""
import os

from harness import Case, needs_plain_build

HOST = r"""#include <locale.h>
#include <stdio.h>
#include <weft_celldevs.h>
static void trace(void *context, const char *line) { printf("%s; the host has %.1f\n", line, 0.5); }
int main(void)
{
    setlocale(LC_ALL, "");
    weft_sim *sim = weft_create(NULL);
    if (weft_set(sim, "window", "0.25") || !weft_set(sim, "window", "0,25"))
        return 1;
    puts(weft_get(sim, "window"));
    weft_cells *cells = weft_cells_create(sim);
    weft_cells_set_trace(cells, trace, NULL);
    if (weft_cells_load(cells, "m.ma") || weft_cells_build(cells) || weft_cells_start(cells) || weft_advance(sim, 1.5))
        return puts(weft_error(sim));
    weft_advance(sim, 0.5);
    printf("%s; the host has %.1f\n", weft_error(sim), 0.5);
}
"""
MODEL = """[top] components : s
[s] type : cell  dim : (1,1)  delay : transport  border : wrapped  neighbors : (0,0)
initialvalue : 0.125  initialCellsValue : m.val  localtransition : r
[r] rule : { (0,0) + 0.25 } 10 { t }
"""


class Locale(Case):
    @needs_plain_build
    def test_weft_keeps_its_points_and_the_host_its_commas(self):
        self.call("localedef", "-i de_DE -f ISO-8859-1", self.folder / "de_DE")
        self.write("m.ma", MODEL)
        self.write("m.val", "(0,0) = 1.5\n")
        self.build_host("host", HOST, "-lweft-celldevs -lweft-devs -lweft")
        printed = self.call("./host", env={**os.environ, "LOCPATH": str(self.folder), "LC_ALL": "de_DE"}).stdout
        self.assertEqual(printed.splitlines(), [
            "0.25",
            "s(0,0) at 00:00:00:000: rule 1 of [r] gives out = 1.75, delay 10; the host has 0,5",
            "cannot advance to 0.5 from 1.5; the host has 0,5"])
