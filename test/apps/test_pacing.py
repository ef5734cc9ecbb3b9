"""Runs held to the wall clock. Only lower bounds on time are asserted, so a slow machine passes."""
import json
import os
import signal
import subprocess
import time

from harness import Case

MODEL = """[top]
components : tick@Generator echo@Queue
in : key
out : tick echo
link : out@tick tick
link : key in@echo
link : out@echo echo
link : out@echo done@echo
[tick]
distribution : constant
value : 0.1
[echo]
preparation : 30
"""

STOPPER = """#include <math.h>
#include <weft_celldevs.h>
static double passive(const void *state) { return INFINITY; }
static void stop(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t n) { weft_stop(self); }
static const weft_port inputs[] = {{"in"}, {0}};
static const weft_atomic type = {"Stopper", .inputs = inputs, .time_advance = passive, .external = stop};
weft_status weft_plugin(weft_cells *cells) { return weft_cells_register(cells, &type, 0, NULL); }
"""


def stopper(case):
    """The option for a plug-in whose atomic stops the run at its first input."""
    case.build_plugin("stopper", STOPPER)
    return "--plugin stopper.so"


class Pacing(Case):
    def setUp(self):
        super().setUp()
        self.write("m.ma", MODEL)
        self.write("quiet.ma", MODEL.replace("tick@Generator", "tick@Queue").split("[tick]")[0])

    def assert_replays(self, model, *words):
        paced = json.loads(self.read("paced.json"))
        again = self.stats("run", model, "--events taken.ev --out again.out", *words)
        self.assertEqual(again["digest"], paced["digest"])
        return paced

    def next_line(self, process, word):
        while word not in (line := process.stdout.readline()):
            self.assertTrue(line, "the run ended")
        return line

    def test_no_output_comes_before_its_time(self):
        began = time.monotonic()
        process = self.start("run m.ma --pace 2 --until 650 --out - --stats paced.json --quiet")
        for tick in range(7):
            self.assertEqual(float(process.stdout.readline().split()[2]), tick)
            self.assertGreaterEqual(time.monotonic() - began, tick * 0.05)
        self.finish(process)
        self.assertGreaterEqual(time.monotonic() - began, 0.325)
        self.assertEqual(json.loads(self.read("paced.json"))["digest"], self.stats("run m.ma --until 650")["digest"])

    def test_a_dialogue_replays_to_the_same_result(self):
        for ranks in 1, 2:
            os.mkfifo(self.folder / f"keys{ranks}")
            process = self.start(f"run quiet.ma --pace 5 --live-events keys{ranks} --record-events taken.ev --out -",
                                 "--stats paced.json --quiet --partition round-robin", ranks=ranks)
            heard = []
            with open(self.folder / f"keys{ranks}", "w", buffering=1) as keys:
                for value in "0.1", "[1, ?, -2.5e-7]", "-0", "?", "inf":
                    print("key", value, file=keys)
                    heard.append(self.next_line(process, "echo"))
            self.finish(process)
            self.assertEqual(self.assert_replays("quiet.ma")["inputs_taken"], 5)
            self.assertEqual(self.read("again.out"), "".join(heard))

    def test_writers_come_and_go_and_a_stopped_run_resumes(self):
        os.mkfifo(self.folder / "keys")
        words = "run m.ma --live-events keys --record-events taken.ev --stats paced.json --out - --quiet"
        process = self.start(words, "--pace 1 --until 1:00:00:000 --checkpoint c")
        for value in 1, 2:
            (self.folder / "keys").write_text(f"key {value}\n")
            self.next_line(process, "echo")
        process.send_signal(signal.SIGINT)
        self.assertIn("stopped by SIGINT", self.finish(process, 1).stderr)
        self.weft(words, "--pace 1e6 --until 10:00:000 --resume c")
        self.assert_replays("m.ma", "--until 10:00:000")
        self.assertEqual(len(self.read("taken.ev").splitlines()), 2)

    def test_bad_lines_are_reported_and_the_run_goes_on(self):
        process = self.start("run quiet.ma --pace 100 --live-events - --record-events taken.ev --stats paced.json",
                             stdin=subprocess.PIPE)
        lines = ["\ufeff0 KEY \u22121;\r", "% a comment", "", "kye 1", "key 1,5", "key", "key [1, 2", "key 1 2",
                 "key " + "1" * 40000, "key \0", "00:00:01:000\tkey\u00a03 % no newline"]
        stderr = process.communicate("\n".join(lines))[1]
        self.assertEqual(process.returncode, 0, stderr)
        for number in range(4, 11):
            self.assertEqual(stderr.count(f"standard input:{number}: "), 1, stderr)
        self.assertIn("'key 1,5' is ignored: write a decimal point", stderr)
        self.assertRegex(self.read("taken.ev"), r"^\S+ key -1\n\S+ key 3\n$")
        self.assertEqual(self.assert_replays("quiet.ma")["inputs_refused"], 7)

    def test_a_carriage_return_ends_a_line_at_once(self):
        process = self.start("run quiet.ma --pace 100 --live-events - --out - --quiet", stdin=subprocess.PIPE)
        for value, text in (1, "key 1\r"), (2, "\nkey 2\r"):
            print(text, end="", file=process.stdin, flush=True)
            self.assertEqual(float(self.next_line(process, "echo").split()[2]), value)
        self.assertIn("standard input:3: 'kye 3'", process.communicate("kye 3\r")[1])

    def test_a_file_of_timed_events_is_played(self):
        self.write("keys.ev", "5 key 1\r\n5 key 2\r\n250 key 3\r\n".encode("utf-16"))
        paced = self.stats("run m.ma --pace 100 --until 400 --live-events keys.ev")
        self.assertEqual(paced["digest"], self.stats("run m.ma --until 400 --events keys.ev")["digest"])

    def test_it_reports_falling_behind(self):
        process = self.start("run m.ma --pace 1 --until 1:00:00:000 --out - --stats paced.json")
        self.next_line(process, "tick")
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.35)
        process.send_signal(signal.SIGCONT)
        self.assertRegex(process.stderr.readline(), r"the run is [\d.]+ s behind the wall clock at 00:")
        process.terminate()
        self.finish(process, 1)
        paced = json.loads(self.read("paced.json"))
        self.assertGreaterEqual(paced["times_behind"], 1)
        self.assertGreater(paced["most_behind_ms"], 100)

    def test_a_model_may_stop_itself_while_the_pipe_is_open(self):
        self.write("s.ma", "[top]\ncomponents : s@Stopper\nin : key\nlink : key in@s\n")
        process = self.start("run s.ma --pace 1 --live-events -", stopper(self), stdin=subprocess.PIPE)
        print("key 1", file=process.stdin, flush=True)
        self.wait_until(lambda: process.poll() is not None)
        self.finish(process)

    def test_bad_options_are_refused(self):
        self.refused("run m.ma --pace 0", saying="pace must be a number")
        self.refused("run m.ma --live-events -", saying="--live-events needs --pace")
        self.refused("run m.ma --pace 1 --record-events r", saying="--record-events needs --live-events")
        self.refused("run m.ma --pace 1 --live-events absent", saying="mkfifo makes a pipe")
        self.write("keys.ev", "key 1\n")
        self.refused("run m.ma --pace 1 --live-events keys.ev --record-events keys.ev", saying="would be overwritten")
