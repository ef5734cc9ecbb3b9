"""Unmodified programs in model files."""
import signal

from coupled import RING, CoupledCase, single

# Python buffers what it prints unless that goes to a terminal, as most programs do.
SUMMER = """import sys
total = 0
print("Welcome", "total: 0", sep="\\n")
for line in sys.stdin:
    if line == "bye\\n":
        open("farewell", "w").close()
        break
    rate, seconds = map(float, line.split())
    total += rate * seconds
    print("working...", f"  total:   {total!r}\\r", sep="\\n")
"""
DECLARED = """command : python3 -S summer.py
in : rate
out : total
step : 100
ready : "total: {total}"
send : {rate} {step}
read : "total: {total}"
skip : work*
quit : bye
"""


def script(more=""):
    return single("Program", "x", "y", "command : sh script\nin : x\nout : y\nsend : {x}\nread : {y}\n" + more)


class Programs(CoupledCase):
    def test_a_program_is_stepped_to_its_inputs(self):
        self.write("summer.py", SUMMER)
        total = self.outputs(single("Program", "rate", "total", DECLARED + "initial : 1"), "--until 900",
                             events="150 rate 3\n300 rate 0")["total"]
        self.assert_events(total, [(0, 0), (100, 0.1), (200, 0.3), (300, 0.6)])
        self.assertTrue((self.folder / "farewell").exists())

    def test_without_a_step_it_answers_each_input_with_every_digit(self):
        model = single("Program", "x", "y", 'command : cat\nin : x\nout : y\nsend : "{\\qx\\q: {x}}"\nread : "*: {y}}"')
        self.assertEqual(self.outputs(model, events="5 x 0.123456789012345\n9 x 2\n10 x 2"),
                         {"y": [(5, 0.123456789012345), (9, 2), (10, 2)]})

    def test_a_star_takes_no_part_of_a_number(self):
        def answering(line, pattern):
            return single("Program", "x", "y", f"command : cat\nin : x\nout : y\nsend : {line}\nread : {pattern}")

        for line, pattern in ("v2 -1.5e1", "*{y}"), ("v=-15deg, 2", "*{y}*"), ("1,-15,2", "*,{y},*"):
            self.assertEqual(self.outputs(answering(line, pattern), events="5 x 0"), {"y": [(5, -15)]})
        self.write("x.ev", "5 x 0\n")
        for line in "1.5D+03", "1,5", "1e999", "1.5-310":
            self.write("m.ma", answering(line, "*{y}*"))
            self.assertIn("is not like", self.weft("run m.ma --allow-programs --events x.ev", status=1).stderr)

    def test_it_gives_one_result_with_cells_that_roll_back(self):
        self.write("summer.py", SUMMER)
        self.write("m.ma", "[top]\ncomponents : it@Program ring\nlink : out@ring rate@it\nlink : total@it in@ring\n"
                   f"[it]\n{DECLARED}{RING}")
        self.assert_one_result("run m.ma --allow-programs --until 1500 --tile 3")
        self.refused("run m.ma --allow-programs --checkpoint c", saying="cannot checkpoint it")

    def test_no_shell_sees_the_command(self):
        self.write("sub/script", '#!/bin/sh\nprintf "%s\\n" "$@" >words; echo 1; read x').chmod(0o755)
        self.write("sub/m.ma", single("Program", "", "y", "command : ./script $(id) 'a  b' ; * `id` >x\n"
                                      "out : y\nready : {y}\nstep : 10"))
        self.weft("run sub/m.ma --allow-programs --until 0")
        self.assertEqual(self.read("sub/words").splitlines(), ["$(id)", "a  b", ";", "*", "`id`", ">x"])

    def test_a_program_that_goes_wrong_fails_the_run_with_its_last_words(self):
        for text, timeout, words in (
                ("echo out of fuel >&2; exit 3", 60, "exited with status 3.*out of fuel"),
                ("printf 'half a li'; kill -KILL $$", 60, "died of signal 9.*half a li"),
                ("echo thinking >&2; wait", 0.4, r"no answer like \"\{y\}\" within 0.4 s"),
                ("yes ''", 0.4, "no answer"), ("echo 1,5; wait", 60, 'not like "{y}"; it last printed "1,5"'),
                ("echo nan; wait", 60, 'printed "nan"'), ("printf '\\033[2J1\\n'; wait", 60, r'printed "\[2J1"'),
                ("cat /dev/zero", 60, "a line of over")):
            self.write("script", f"trap '' TERM HUP; sleep 600 & read x; {text}")
            self.write("m.ma", script(f"step : 10\ntimeout : {timeout}"))
            self.assertRegex(self.weft("run m.ma --allow-programs", status=1).stderr, f"it@Program.* 10.*sh: .*{words}")
            self.wait_until(lambda: not self.left_behind())

    def test_a_failure_on_another_rank_ends_the_run(self):
        self.write("script", "sleep 600 & read x; echo 1; read x; echo out of fuel >&2")
        self.write("m.ma", script("step : 10").replace("it@Program", "ring it@Program") + RING)
        self.refused("run m.ma --allow-programs --tile 3", ranks=2, saying="out of fuel", status=1)
        self.wait_until(lambda: not self.left_behind())

    def test_a_killed_run_leaves_no_process(self):
        self.write("script", "sleep 600 & : >started; wait")
        self.write("m.ma", script("step : 10"))
        process = self.start("run m.ma --allow-programs")
        self.wait_until((self.folder / "started").exists)
        process.kill()
        self.finish(process, -signal.SIGKILL)
        self.wait_until(lambda: not self.left_behind())

    def test_every_command_refuses_programs_and_units_unless_allowed(self):
        self.write("script", ": >started")
        self.write("tank.fmu", "not even opened")
        self.write("m.log", "")
        for model in (script("step : 10"), single("Fmu", "x", "y", "file : tank.fmu")):
            self.write("m.ma", model.replace("it@", "ring it@", 1) + RING)
            for words in ("run m.ma --until 20", "-mm.ma -t20", "check m.ma", "draw m.ma --log m.log --output m.txt",
                          "sweep m.ma --until 20 --output study", "compare m.ma --until 20"):
                self.assertIn("allow that with --allow-programs", self.weft(words, status=2).stderr)
        self.weft("check --allow-programs", self.write("m.ma", script()))
        self.assertFalse((self.folder / "started").exists())

    def test_bad_declarations_are_refused(self):
        for (old, new), saying in {
                ("sh script", "no-such-program"): "no such program", ("sh script", "sh 'a"): "not closed",
                ("{x}", "{z}"): "is not a port", ("{y}", "{x}"): "is not an output", ("{y}", "y"): "has the output {y}",
                ("read :", "raed :"): "did you mean 'read'", ("in : x\nout : y\ns", "in : time\ns"): "the clock",
                ("send :", "initial : 1 2\nsend :"): "one initial value"}.items():
            self.refused("check --allow-programs", self.write("m.ma", script().replace(old, new)), saying=saying)
