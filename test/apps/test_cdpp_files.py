"""Faults in model files that CD++ let pass, and drawlog's text."""
from harness import Case

SPACE = """[top] components : g {top}
    [g] type : cell  dim : {dim}  delay : transport  border : wrapped  localtransition : r  {more}
    [r] rule : {result} 10 {{ t }}
    """
QUEUE = "[top] components : q@Queue {top}\nlink : feed in@q  link : out@q result\n[q] preparation : 5\n"


def space(result="1", dim="(1,2)", top="", more="neighbors : (0,0)"):
    return SPACE.format(result=result, dim=dim, top=top, more=more)


def log_line(time, cell, value):
    return f"Mensaje Y / 00:00:00:{time:03} / g{cell}(03) / out / {value} para g(02)\n"


class Faults(Case):
    def check_cells(self, model, value, warning):
        self.write("m.ma", model)
        run = self.weft("run m.ma -t10 --csv -")
        self.assertEqual(run.stdout.splitlines()[-1], f"10,g,0,1,out,{value}")
        self.assertEqual(run.stderr.count("warning"), bool(warning))
        self.assertIn(warning, run.stderr)

    def check_queue(self, model, warning, events="10 feed 4\n"):
        self.write("m.ma", model)
        run = self.weft("run m.ma -o- -e", self.write("m.ev", events))
        self.assertEqual(run.stdout.split(), ["00:00:00:015", "result", "4.00000"])
        self.assertIn(warning, run.stderr)

    def test_text_after_a_macros_name(self):
        model = space("{ #Macro(v) }")
        self.check_cells("#BeginMacro(v)) 1 +\n7\n#EndMacro\n" + model, 7, "m.ma:1:15: warning: this is ignored")
        self.check_cells("#BeginMacro(v) % seven\n7\n#EndMacro\n" + model, 7, "")
        self.check_cells("#BeginMacro(v) 8 #EndMacro\n" + model, 8, "")

    def test_rules_for_a_port_with_no_input(self):
        self.check_cells(space("3", more="neighbors : (0,0)  portInTransition : out@g(0,0) r"), 3, "never run")

    def test_ports_in_the_wrong_list(self):
        self.check_queue(QUEUE.format(top="out : feed result"), "'feed' is an output port of top")
        self.check_queue(QUEUE.format(top="in : feed result"), "'result' is an input port of top")
        self.check_queue(QUEUE.format(top="in : feed  out : result  link : done@q result"),
                         "'done' is an input port of q")
        self.check_queue(QUEUE.format(top="in : feed  out : result"), "goes nowhere", "5 result 1\n10 feed 4\n")
        self.check_queue("[top] components : c  in : feed  out : result  link : feed feed@c  link : result@c result\n" +
                         QUEUE.format(top="out : feed  in : result").replace("[top]", "[c]"), "output port of c")

    def test_seconds_with_a_point(self):
        self.check_queue(QUEUE.format(top="in : feed  out : result"), "", "10 feed 4\n0:0:5.0 feed 1\n")
        self.refused("run m.ma -e", self.write("m.ev", "0:0:5.05 feed 1\n"), saying="expected a time")

    def test_a_component_listed_twice(self):
        self.check_queue(QUEUE.format(top="Q@queue  in : feed  out : result"), "'q' is already a component here")
        self.check_cells(space(top="g"), 1, "'g' is already a component here")
        self.write("m.ma", QUEUE.format(top="q@CPU  in : feed  out : result"))
        self.refused("check m.ma", saying="'q' is already a component, at")


class Drawlog(Case):
    def draw(self, model, log, words):
        self.write("m.ma", model)
        self.write("m.log", log)
        return self.weft("draw -mm.ma -cg -lm.log", words).stdout.splitlines()

    def test_headings_count_the_logs_lines(self):
        log = "Mensaje I / 00:00:00:000 / Root(00) para top(01)\n" + log_line(10, "(0,1)", 2) + log_line(10, "(0,0)", 3)
        grid = ["       0  1 ", "    +------+"]
        self.assertEqual(self.draw(space(top="h@Unknown  link : a@h b@h"), log, "-w3 -p0 -0"), [
            "Line : 3 - Time: 00:00:00:000", *grid, "   0|      |", grid[1], "",
            "Line : 5 - Time: 00:00:00:010", *grid, "   0|  3  2|", grid[1], ""])

    def test_a_plane_is_bare_rows(self):
        for plane in "-f1", "-f7":
            self.assertEqual(self.draw(space(), log_line(10, "(0,1)", "?"), plane),
                             ["", "     0.000     0.000", "", "     0.000         ?"])
        solid = space(dim="(2,1,2)", more="neighbors : (0,0,0)")
        self.assertEqual(self.draw(solid, log_line(0, "(1,0,1)", 5), "-f2 -w2 -p0"), ["", " 0", " 5"])
        self.refused("draw m.ma --log m.log --plane 3", saying="plane")

    def test_four_dimensions_are_a_list(self):
        model = space(dim="(1,1,1,2)", more="neighbors : (0,0,0,0)")
        self.assertEqual(self.draw(model, log_line(0, "(0,0,0,1)", 5), "-w2 -p0"),
                         ["Line : 3 - Time: 00:00:00:000", "\t(0,0,0,0) =  0", "\t(0,0,0,1) =  5", "", ""])
