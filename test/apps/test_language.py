"""The model language and CD++'s flags. Each model runs plainly and with one object a cell on four ranks."""
from harness import EXAMPLES, Case


def space(rules, keys="", top="", dim="(1,3)", delay="transport", neighbors="(0,-1) (0,0)"):
    return (f"[top]\ncomponents : s\n{top}\n[s]\ntype : cell\ndim : {dim}\ndelay : {delay}\n"
            f"border : nowrapped\nneighbors : {neighbors}\nlocaltransition : r\n{keys}\n[r]\n{rules}\n")


IDLE = "rule : { (0,0) } 0 { t }"
SHIFT = "rule : { (0,-1) } 10 { cellpos(1) > 0 }\n" + IDLE


class Language(Case):
    def run_both_ways(self, model, *words, events=""):
        self.write("m.ma", model)
        self.write("m.ev", events)
        results = []
        for options in ("", "--tile 1 --virtual-ranks 4 --throttle none --state-saving periodic"):
            self.weft("run m.ma --events m.ev --csv csv --out out", *words, options)
            results.append((self.read("csv"), self.read("out")))
        self.assertEqual(results[0], results[1])

    def changes(self, model, *words, **events):
        """Cell outputs as `time cell port value`, with the space's name left out."""
        self.run_both_ways(model, *words, **events)
        return [row.replace(",s,0,", " ").replace(",", " ", 2) for row in self.read("csv").splitlines()[1:]]

    def outputs(self, model, *words, **events):
        self.run_both_ways(model, *words, **events)
        return [" ".join(line.split()).removeprefix("00:00:") for line in self.read("out").splitlines()]

    def test_initial_values_override_each_other_in_order(self):
        self.write("a.val", "(0,2) = 7\nnot a cell\n(0,3) = ?\n")
        self.write("a.map", "1 2\n3 4\n")
        keys = ["initialvalue : 9", "initialrow : 0 0.5 -1 2 3", "initialrowvalue : 0 1?01",
                "initialCellsValue : a.val", "initialMapValue : a.map"]
        for count, expected in enumerate(("9 9 9 9", "0.5 -1 2 3", "1 NA 0 1", "1 NA 7 NA", "1 2 3 4"), 1):
            found = self.changes(space(IDLE, "\n".join(reversed(keys[:count])), dim="(1,4)"))
            self.assertEqual(" ".join(change.split()[-1] for change in found), expected)

    def test_macros_come_from_includes_and_from_define(self):
        self.write("lib.inc", "#BeginMacro(Step)\n2\n#EndMacro\n#BeginMacro(Next)\n(0,0) + #Macro(Step)\n#EndMacro\n")
        model = "#include(lib.inc)\n" + space("rule : { #Macro(next) } 10 { t }", dim="(1,1)")
        self.assertEqual(self.changes(model, "-t20")[1:], ["10 0 out 2", "20 0 out 4"])
        self.assertEqual(self.changes(model, "-t10 --define STEP=5")[1:], ["10 0 out 5"])
        self.weft("-mm.ma -b", status=2)

    def test_the_later_zone_wins(self):
        model = space("rule : 1 5 { t }", "zone : two { (0,1)..(0,2) }\nzone : three { (0,2) }")
        self.assertEqual(self.changes(model + "[two]\nrule : 2 5 { t }\n[three]\nrule : 3 5 { t }")[3:],
                         ["5 0 out 1", "5 1 out 2", "5 2 out 3"])

    def test_assignments_run_after_the_delay_and_before_the_result(self):
        self.write("v.var", "(0,1) = 20 1\n")
        model = space("rule : { $b } { $a := $a + 1; $b := $b + $a; } { $a } { time = 0 }\n" + IDLE,
                      "statevariables : a b\nstatevalues : 10 0\ninitialVariablesValue : v.var", dim="(1,2)")
        self.assertEqual(self.changes(model)[2:], ["10 0 out 11", "20 1 out 22"])

    def test_neighbour_ports(self):
        model = space("rule : { ~heat := (0,-1)~heat + 1; } 10 { cellpos(1) > 0 }\n" + IDLE, "neighborports : heat")
        self.assertEqual(self.changes(model)[6:], ["10 1 heat 1", "10 2 heat 1", "20 2 heat 2"])

    def test_tuples(self):
        model = space("rule : { [1, 5] } 10 { cellpos(1) = 0 }\n"
                      "rule : { (0,-1)!1 + truecount } 10 { time = 10 and cellpos(1) = 1 }\n" + IDLE)
        self.assertEqual(self.changes(model)[3:], ['10 0 out "[1, 5]"', "20 1 out 6"])

    def test_transport_keeps_what_inertial_drops(self):
        rules = "rule : 1 10 { cellpos(1) = 0 }\nrule : { 5 + (0,-1) } 30 { time <= 10 }\n" + IDLE
        self.assertEqual(self.changes(space(rules, dim="(1,2)"))[3:], ["30 1 out 5", "40 1 out 6"])
        self.assertEqual(self.changes(space(rules, dim="(1,2)", delay="inertial"))[3:], ["40 1 out 6"])

    def test_an_input_becomes_the_value_after_the_default_delay(self):
        model = space(SHIFT, "defaultDelayTime : 7\nin : i\nout : o\nlink : i in@s(0,0)\nlink : out@s(0,2) o",
                      top="in : a\nout : z\nlink : a i@s\nlink : o@s z")
        self.assertEqual(self.outputs(model, events="00:00:01:000 a 4.5\n"), ["00:000 z 0.00000", "01:027 z 4.50000"])

    def test_port_transitions_else_and_send(self):
        model = space(IDLE, "in : i\nout : o\nlink : i in@s(0,1)\nlink : alarm@s(0,1) o\n"
                      "portInTransition : in@s(0,1) high", top="in : a\nout : z\nlink : a i@s\nlink : o@s z")
        model += ("[high]\nrule : { 1 + send(alarm, portvalue(thisport) * 2) } 5 { portvalue(in) > 10 }\n"
                  "else : low\n[low]\nrule : { portvalue(thisport) } 1 { t }\n")
        events = "00:00:00:100 a 3\n00:00:00:200 a 11\n"
        self.assertEqual(self.changes(model, events=events)[3:], ["101 1 out 3", "205 1 out 1"])
        self.assertEqual(self.outputs(model, events=events), ["00:200 z 22.00000"])

    def test_a_quantum_holds_small_changes_back(self):
        model = space("rule : { (0,0) + 1 } 10 { cellpos(1) = 0 }\nrule : { (0,-1) / 4 } 1 { t }", dim="(1,2)")
        found = [change for change in self.changes(model, "-t90 -q1") if change.split()[1] == "1"]
        self.assertEqual(found[1:], ["41 1 out 1", "81 1 out 2"])
        for flag in ("-y0.5", "-Y0.5"):
            self.assertNotEqual(self.changes(model, "-t90 -q1", flag), self.changes(model, "-t90 -q1"))

    def test_the_tolerance_of_equality(self):
        model = space("rule : 1 1 { (0,0) = 0.001 }\n" + IDLE, dim="(1,1)")
        self.assertEqual((self.changes(model)[1:], self.changes(model, "-d0.01")[1:]), ([], ["1 0 out 1"]))

    def test_the_built_in_atomics_in_a_nested_model(self):
        model = """[top]
            components : g@Generator shop meter@Transducer
            in : halt  out : job rate load
            link : halt stop@g  link : out@g in@shop  link : out@g arrived@meter
            link : out@shop job  link : out@shop solved@meter
            link : throughput@meter rate  link : cpuusage@meter load
            [shop]
            components : q@Queue cpu@CPU
            in : in  out : out
            link : in in@q  link : out@q in@cpu  link : out@cpu done@q  link : out@cpu out
            [g] distribution : constant  value : 1  initial : 10  increment : 5
            [q] preparation : 00:00:00:500
            [cpu] distribution : constant  value : 2
            [meter] frecuence : 00:00:10:000  timeUnit : 00:00:01:000
            """
        self.assertEqual(self.outputs(model, "-t00:00:10:000", events="00:00:02:100 halt 1\n"),
                         ["02:500 job 10.00000", "05:000 job 15.00000", "07:500 job 20.00000",
                          "10:000 rate 0.30000", "10:000 load 1.20000"])

    def test_an_atomic_from_a_plug_in(self):
        model = ("[top]\ncomponents : b@Batcher\nin : a\nout : z\nlink : a in@b\nlink : out@b z\n"
                 "[b]\nsize : 2\npatience : 00:00:01:000\n")
        events = "00:00:00:100 a 1\n00:00:00:200 a 2\n00:00:00:300 a 4\n"
        self.assertEqual(self.outputs(model, "--plugin", EXAMPLES / "atomic_plugin.so", events=events),
                         ["00:200 z 3.00000", "01:300 z 4.00000"])
        self.refused("run m.ma --plugin", EXAMPLES / "throttle_plugin.so", saying="does not define weft_plugin")

    def test_the_spelling_of_cd_plus_plus(self):
        self.write("m.ma", space(SHIFT, "initialrow : 0 1.25 0 0\nout : o\nlink : out@s(0,1) o",
                                 top="out : z\nlink : o@s z"))
        self.write("m.par", "0 : s(0,0)..(0,1)\n1 : s(0,2)\n")
        for flags in ("-mm.ma -t00:00:00:010 -llog -oout -Pm.par -Dranks -w6-1 -LY -s",
                      "-m m.ma -t 10 -l log -o out -P m.par -D ranks -w 6-1 -L Y -s"):
            self.assertIn("ended at 00:00:00:010", self.weft(flags, ranks=2).stderr)
            self.assertEqual(self.read("out"), "00:00:00:000 z    0.0\n00:00:00:010 z    1.2\n")
            self.assertEqual(self.read("log").splitlines()[-1],
                             "Mensaje Y / 00:00:00:010 / s(0,1)(04) / out /    1.2 para s(02)")
            self.assertRegex(self.read("ranks"), r"(?m)^1 : s\(0,2\)")

    def test_the_flags_that_explain_a_model(self):
        self.write("m.ma", space("rule : 1 5 { time = 0 }\nrule : 2 5 { time < 1 }\nrule : 1 5 { t }", dim="(1,1)"))
        self.assertRegex(self.weft("-mm.ma -r").stderr, r"m\.ma:13.*true together|true together.*m\.ma:13")
        self.assertIn("s(0,0) at 00:00:00:005: rule 3 of [r] gives out = 1", self.weft("-mm.ma -v").stdout)
        self.assertIn("rule : 2 5 { time < 1 }", self.weft("-mm.ma -p").stdout)
        self.assertIn("s: 1 x 1 = 1 cells", self.weft("check m.ma").stdout)

    def test_no_true_rule_is_one_warning(self):
        self.write("m.ma", space("rule : 1 5 { cellpos(1) = 0 }"))
        stderr = self.refused("run m.ma --tile 1", ranks=2, status=0, saying="no rule")
        self.assertRegex(stderr, r"s\(0,1\).*00:00:00:000|00:00:00:000.*s\(0,1\)")

    def test_an_error_at_run_time_names_rule_cell_and_time(self):
        self.write("m.ma", space("rule : 1 { 0 - 1 } { (0,0) = 1 and cellpos(1) = 2 }\n" + SHIFT,
                                 "initialrow : 0 1 0 0"))
        for options, ranks in (("", 1), ("--tile 1", 3)):
            stderr = self.refused("run m.ma --log log", options, ranks=ranks, status=1, saying="delay")
            for part in ("m.ma:13", "s(0,2)", "00:00:00:020"):
                self.assertIn(part, stderr)
            self.assertIn("00:00:00:010 / s(0,1)", self.read("log"))

    def test_an_error_on_a_path_that_is_rolled_back_never_happened(self):
        """The right cell's delay is negative only if it runs ahead of the left one's count."""
        self.write("m.ma", space("rule : { (0,0) + 1 } 10 { cellpos(1) = 0 }\n"
                                 "rule : { (0,0) + 1 } { if((0,-1) = (0,0), 10, -1) } { t }", dim="(1,2)"))
        run = self.stats("run m.ma -t1000 --tile 1 --virtual-ranks 2 --virtual-slow 0:50 --throttle none")
        self.assertGreater(run["rollbacks"], 0)
        self.assertEqual(run["digest"], self.stats("run m.ma -t1000")["digest"])
