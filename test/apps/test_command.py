"""Help, options, statistics and progress."""
import os
import pty

from harness import MODELS, Case

COMMANDS = ("run", "check", "draw", "sweep", "compare", "phold", "devstone")
COUNTERS = """events_committed events_processed events_rolled_back rollbacks primary_rollbacks
    secondary_rollbacks anti_messages states_saved states_skipped events_coasted gvt_rounds setup_seconds
    run_seconds peak_memory_bytes lazy_hits lazy_misses longest_rollback event_seconds saving_seconds
    rollback_seconds coasting_seconds communication_seconds suspended_seconds idle_seconds""".split()


class Command(Case):
    def test_every_command_has_help_with_an_example(self):
        for name in COMMANDS:
            self.assertRegex(self.weft(name, "--help").stdout, rf"Example:\n .*weft {name} ")
            self.assertIn(name, self.weft("--help").stdout)
        self.assertRegex(self.weft("--version", ranks=2).stdout, r"\Aweft \d+\.\d+\.\d+\n\Z")

    def test_bad_usage_is_named_once(self):
        for words, saying in (("phlod", "did you mean 'phold'"), ("phold --throtle none", "did you mean 'throttle'"),
                              ("phold --remote 2", "from 0 to 1"), ("phold --until nan", "until must be"),
                              ("phold --gvt", "needs a value"), ("run missing.ma", "missing.ma"),
                              ("devstone --type X", "HOmod")):
            self.refused(words, saying=saying, ranks=2)

    def test_flags_win_over_a_config_file(self):
        self.write("study.conf", "# a study\ncancel = lazy\nvirtual_ranks: 3\n--gvt mattern\n")
        run = self.stats("phold --until 5 --gvt=pgvt --config study.conf")
        self.assertEqual((run["options"]["cancel"], run["options"]["gvt"], len(run["ranks"])), ("lazy", "pgvt", 3))

    def test_statistics_are_given_in_total_and_by_rank(self):
        run = self.stats("phold --objects 64 --until 200 --lookahead 0 --series series.csv", ranks=2)
        for counters in (run, *run["ranks"]):
            self.assertLessEqual(set(COUNTERS), set(counters))
            self.assertEqual(counters["events_processed"],
                             counters["events_committed"] + counters["events_rolled_back"])
            self.assertEqual(counters["rollbacks"], counters["primary_rollbacks"] + counters["secondary_rollbacks"])
        self.assertGreater(run["most_rolled_back"][0]["rollbacks"], 0)
        header, *rows = [line.split(",") for line in self.read("series.csv").splitlines()]
        self.assertEqual(header, ["rank", "seconds", "gvt", "local_time"])
        for rank in "01":
            gvt = [float(row[2]) for row in rows if row[0] == rank]
            self.assertGreater(len(gvt), 10)
            self.assertEqual(gvt, sorted(gvt))

    def test_virtual_time_is_labelled_as_modelled(self):
        self.assertIn("modelled run time", self.weft("phold --until 2 --virtual-ranks 2").stdout)

    def test_progress_shows_on_a_terminal_and_not_on_a_pipe(self):
        self.assertEqual(self.weft("run", MODELS / "life.ma", "--until 1000000").stderr, "")
        reader, terminal = pty.openpty()
        self.addCleanup(os.close, reader)
        self.start("phold --until 1e9", stderr=terminal)
        os.close(terminal)
        shown = b""
        while b"left" not in shown:
            shown += os.read(reader, 1024)
        self.assertRegex(shown, rb"committed [\d.]+ .* events/s +efficiency 100% +\d+ s left")
