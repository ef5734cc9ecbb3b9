"""The log's fast paths give what a plain sort and printf would."""
import random
import re

from harness import Case


class Logs(Case):
    def test_a_large_space_is_logged_in_cell_order_at_any_tiling(self):
        model = self.generate("life", "--rows=200")
        logs = []
        # One run of changes, a few long ones to merge, and many short ones to sort.
        for tile in (200, 64, 3):
            self.weft("run", model, f"--until 300 --tile {tile} --log log")
            logs.append(self.read("log"))
        self.assertTrue(logs[0] == logs[1] == logs[2])
        # A log on standard output is written without the second thread.
        self.assertTrue(self.weft("run", model, "--until 300 --quiet --log -").stdout == logs[0])
        keys = [(time, int(row), int(column))
                for time, row, column in re.findall(r"Y / (\S+) / \w+\((\d+),(\d+)\)", logs[0])]
        self.assertGreater(len(keys), 50000)
        self.assertTrue(keys == sorted(keys))

    def test_spaces_of_growing_size_keep_their_order_in_the_log(self):
        sides = {"small": 40, "middling": 100, "large": 200}
        self.write("m.ma", f"[top]\ncomponents : {' '.join(sides)}\n[r]\nrule : {{ (0,0) + 1 }} 1 {{ t }}\n" + "".join(
            f"[{name}]\ntype : cell\ndim : ({side},{side})\ndelay : transport\nborder : wrapped\n"
            "neighbors : (0,0)\ninitialvalue : 0\nlocaltransition : r\n" for name, side in sides.items()))
        self.weft("run m.ma --until 5 --log log")
        self.assertGreaterEqual(self.read("log").count("\n"), 5 * sum(side**2 for side in sides.values()))
        self.assertTrue(self.weft("run m.ma --until 5 --quiet --log -").stdout == self.read("log"))

    def test_csv_has_whole_numbers_and_others_exactly(self):
        values = ["0", "7", "99999999", "100000000", "4294967296", "-3", "0.1", "1e+20"]
        self.write("m.map", "\n".join([*values, "?"]))
        self.write("m.ma", "[top]\ncomponents : s\n[s]\ntype : cell\ndim : (1,9)\ndelay : transport\nborder : wrapped\n"
                   "neighbors : (0,0)\ninitialvalue : 0\ninitialMapValue : m.map\nlocaltransition : r\n"
                   "[r]\nrule : { (0,0) } 1 { t }\n")
        self.assertEqual(self.weft("run m.ma --quiet --csv -").stdout.splitlines()[1:],
                         [f"0,s,0,{column},out,{value}" for column, value in enumerate([*values, "NA"])])

    def test_numbers_are_rounded_as_printf_rounds_them(self):
        dice = random.Random(1)
        values = [0.5, 1.5, 2.5, 0.125, 0.000005, -0.000004, 9999.999995, 1e4, 1e8, 2.0**31 - 0.25, 2.0**31, 1e300]
        values += [-1e-300, 999.999996, 99999998.7, 99999999.6]
        values += [dice.uniform(-1, 1) * 10**dice.randint(-7, 13) for _ in range(500)]
        values += [(dice.randrange(10**6) + 0.5) / 10**dice.randint(0, 9) for _ in range(500)]
        self.write("m.val", "".join(f"(0,{column}) = {value!r}\n" for column, value in enumerate(values)))
        self.write("m.ma", f"[top]\ncomponents : s\n[s]\ntype : cell\ndim : (1,{len(values)})\ndelay : transport\n"
                           "border : wrapped\nneighbors : (0,0)\ninitialcellsvalue : m.val\nlocaltransition : r\n"
                           "[r]\nrule : { (0,0) } 1 { t }\n")
        for width, precision in ((12, 5), (1, 0), (3, 2), (9, 7), (40, 8), (20, 9), (30, 17)):
            self.weft(f"run m.ma --log log -w{width}-{precision}")
            self.assertEqual(re.findall(r" / out / (.*) para ", self.read("log")),
                             [f"{value:{width}.{precision}f}" for value in values])
