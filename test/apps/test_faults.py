"""Long runs: memory, signals, dead and paused ranks, full disks, and loops."""
import json
import os
import re
import resource
import signal
import time

from harness import BUILD, MODELS, RESTLESS, ROOT, WEFT, Case, cap_address_space, needs_plain_build

LIFE = ["run", MODELS / "life.ma"]
ENDLESS = ["run", ROOT / "test/stored/works.ma"]
LOOP = """[top] components : s
    [s] type : cell  dim : (2,2)  delay : transport  border : wrapped  neighbors : (0,0) (0,1)
    localtransition : r
    [r] rule : { 1 - (0,0) } 0 { cellpos(0) = 1 and cellpos(1) = 1 }  rule : 0 0 { t }
    """
FLOOD = """[top] components : source@Generator line@Queue sink@CPU
    out : out  link : out@source in@line  link : out@line in@sink  link : out@sink done@line  link : out@sink out
    [source] distribution : constant  value : 0.001
    [line] preparation : 0
    [sink] distribution : constant  value : #Macro(SERVICE)
    """


class Faults(Case):
    def start_logging(self, *words, ranks=1):
        (self.folder / "log").unlink(missing_ok=True)
        process = self.start(*ENDLESS, "--log log", *words, ranks=ranks)
        self.wait_for_log()
        return process

    def test_a_signal_stops_at_a_committed_time_with_whole_files(self):
        for number, ranks, to_launcher in ((signal.SIGINT, 1, True), (signal.SIGTERM, 2, False),
                                           (signal.SIGUSR2, 2, False), (signal.SIGINT, 2, True),
                                           (signal.SIGTERM, 2, True)):
            with self.subTest(number.name, ranks=ranks, to_launcher=to_launcher):
                process = self.start_logging("--stats stopped.json --checkpoint saved", ranks=ranks)
                os.kill(process.pid if to_launcher else self.rank_ids(process, ranks)[-1], number)
                stopped = self.finish(process, None if to_launcher and ranks > 1 else 1)
                time = re.search(rf"stopped by {number.name} at committed time ([\d:]+)", stopped.stderr)[1]
                whole = self.stats(*ENDLESS, "--log whole --until", time)
                self.assertEqual(self.read("log"), self.read("whole"))
                self.assertEqual(json.loads(self.read("stopped.json"))["digest"], whole["digest"])
                later = f"--until {int(whole['committed_time']) + 3000}"
                self.assertEqual(self.stats(*ENDLESS, later, "--resume saved")["digest"],
                                 self.stats(*ENDLESS, later)["digest"])

    def test_a_killed_rank_ends_the_job(self):
        for victim in (0, 1):
            process = self.start_logging(ranks=2)
            os.kill(self.rank_ids(process, 2)[victim], signal.SIGKILL)
            ended = self.finish(process, None)
            self.assertNotEqual(ended.returncode, 0)
            self.assertNotIn("timed out", ended.stdout + ended.stderr)

    def test_a_stall_names_the_rank_that_holds_gvt(self):
        for victim, gvt in ((0, "pgvt"), (1, "pgvt"), (0, "mattern"), (1, "mattern")):
            with self.subTest(gvt, victim=victim), open(self.folder / "notices", "w") as notices:
                process = self.start("phold --objects 8 --until 1e9 --stall-seconds 0.3 --progress --gvt", gvt,
                                     "--balance off", ranks=2, stderr=notices)
                self.wait_until(lambda: "committed" in self.read("notices"))
                paused = self.rank_ids(process, 2)[victim]
                notice = rf"rank {victim} holds it and does not answer.*phold \d"
                os.kill(paused, signal.SIGSTOP)
                try:
                    self.wait_until(lambda: re.search(notice, self.read("notices")))
                finally:
                    os.kill(paused, signal.SIGCONT)
                os.kill(paused, signal.SIGTERM)
                self.finish(process, 1)

    def test_a_stall_is_named_while_objects_keep_moving(self):
        self.build_plugin("restless", RESTLESS)
        with open(self.folder / "notices", "w") as notices:
            process = self.start("phold --objects 8 --until 1e9 --stall-seconds 0.1 --progress",
                                 "--balance ./restless.so --balance-period 0.001", ranks=2, stderr=notices)
        self.wait_until(lambda: "committed" in self.read("notices"))
        paused = self.rank_ids(process, 2)[1]
        for _ in range(8):  # each pause is about as likely to fall in a drain as not
            told = len(self.read("notices"))
            os.kill(paused, signal.SIGSTOP)
            try:
                self.wait_until(lambda: "rank 1 holds it and does not answer" in self.read("notices")[told:])
            finally:
                os.kill(paused, signal.SIGCONT)
            time.sleep(0.05)
        os.kill(paused, signal.SIGTERM)
        self.finish(process, 1)

    def test_a_stuck_handler_is_named_and_a_second_signal_ends_it(self):
        with open(self.folder / "notices", "w") as notices:
            process = self.start("devstone --width 2 --depth 1 --work 1000000000000 --stall-seconds 0.2",
                                 stderr=notices)
        self.wait_until(lambda: re.search(r"rank 0 holds it, inside the handler of \w", self.read("notices")))
        self.wait_until(lambda: process.terminate() or process.poll() is not None)
        self.finish(process, -signal.SIGTERM)

    def test_a_zero_delay_loop_names_a_culprit(self):
        self.write("loop.ma", LOOP)
        for options, ranks, limit in (("", 1, "100000"), ("--max-steps 50 --tile 1", 2, "50"),
                                      ("--max-steps 50 --tile 1 --sync conservative --virtual-ranks 3", 1, "50")):
            stderr = self.refused("run loop.ma", options, ranks=ranks, status=1, saying="max-steps")
            self.assertIn(limit, stderr)
            self.assertIn("s(1,1)", stderr)

    def test_a_full_disk_is_an_error(self):
        for option, ranks in (("--log", 2), ("--csv", 1), ("--stats", 1)):
            self.refused(*LIFE, "--until 10000", option, "/dev/full", ranks=ranks, status=1, saying="No space left")
        large = self.generate("life", "--rows 200")
        self.refused("run", large, "--until 1000 --log /dev/full", status=1, saying="No space left")

    def test_a_checkpoint_that_cannot_be_written_leaves_the_last_one(self):
        self.weft(*LIFE, "--until 100 --checkpoint saved")
        kept = (self.folder / "saved").read_bytes()
        self.refused(*LIFE, "--until 200 --checkpoint saved", status=1, saying="File too large",
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
        self.assertEqual((self.folder / "saved").read_bytes(), kept)
        self.assertEqual(os.listdir(self.folder), ["saved"])

    def test_a_bad_path_is_found_before_the_run_and_nothing_is_lost(self):
        fire = self.generate("fire", "--rows 9")
        self.write("kept", "an earlier log")
        (self.folder / "alias").symlink_to(fire)
        before = {name: self.read(name) for name in os.listdir(self.folder)}
        for option in ("--out", "--stats", "--checkpoint", "--csv"):
            self.refused(*ENDLESS, "--log kept", option, "no/folder", saying="cannot write", ranks=2)
            for path in ("fire.ma", "./fire.val", "alias"):
                self.refused("run fire.ma --log kept", option, path, saying="also an input")
            self.refused("run fire.ma --log kept", option, "kept", saying="same file")
        self.assertEqual({name: self.read(name) for name in os.listdir(self.folder)}, before)


class Memory(Case):
    @needs_plain_build
    def test_ten_times_the_run_takes_no_more_memory(self):
        heat = ["run", self.generate("heat", "--rows 64"), "--log /dev/null"]
        for words, until in ((["phold --objects 256"], 40), (heat, 5000), ([*ENDLESS, "--log /dev/null"], 30000)):
            for options, ranks in (("", 1), ("--throttle none", 2)):
                with self.subTest(words, ranks=ranks):
                    short, long = (self.stats(*words, options, f"--until {time}", ranks=ranks)["peak_memory_bytes"]
                                   for time in (until, 10 * until))
                    self.assertLessEqual(long, 1.25 * short)

    @needs_plain_build
    def test_the_peak_is_the_runs_own_and_not_its_parents(self):
        ballast = b"x" * (100 << 20)
        self.assertLess(self.stats("phold --until 1")["peak_memory_bytes"], len(ballast) / 2)

    def test_speculation_waits_for_a_rank_that_is_not_reading(self):
        """On one core most ranks are asleep. Packets piled up for them would undo each event thousands of times."""
        words = "phold --objects 64 --population 4 --remote 1 --lookahead 0.001 --until 50"
        one_core = [min(os.sched_getaffinity(0))]
        run = self.stats(words, "--throttle none", ranks=4, preexec_fn=lambda: os.sched_setaffinity(0, one_core))
        self.assertEqual(run["digest"], self.stats(words)["digest"])
        self.assertGreater(run["rollbacks"], 0)
        self.assertLess(run["events_rolled_back"], 100 * run["events_committed"])

    def test_a_fast_source_and_a_slow_sink_finish_under_a_small_limit(self):
        self.write("flood.ma", FLOOD)
        self.write("flood.par", "0 : source\n1 : line sink\n")
        words = "run flood.ma --define SERVICE=0.001 --until 50000 -P flood.par"
        run = self.stats(words, "--throttle none --memory-limit 1", ranks=2)
        self.assertEqual(run["digest"], self.stats(words)["digest"])
        self.assertLess(max(rank["peak_kernel_bytes"] for rank in run["ranks"]), 1.4 * 2**20)

    def test_a_model_that_cannot_fit_says_so(self):
        self.write("flood.ma", FLOOD)
        for ranks in (1, 2):
            self.refused("phold --objects 100000 --memory-limit 2", ranks=ranks, status=1, saying="does not fit")
            # The rank's total may be seen to pass the limit first, or the queue's next block alone.
            self.refused("run flood.ma --define SERVICE=1000 --memory-limit 0.5", ranks=ranks, status=1,
                         saying="not fit in the memory limit of 0.5 MB")

    @needs_plain_build
    def test_a_model_that_fits_an_address_space_on_one_rank_fits_it_on_several(self):
        """It needs 96 MB of 112. Its early calls ask for up to all of that, and are refused or undone."""
        def hog(seed, options="", **launch):
            digest, *counts = self.call(BUILD / "test/capped", f"{seed} 96 112", options, **launch).stdout.split()
            return digest, list(map(int, counts))

        # A lone rank leaves large blocks to jemalloc, whose growing reservations would take 111 MB. In some
        # layouts of the address space it then has no room for its own tables.
        sequential, _ = hog(0, env={**os.environ, "MALLOC_CONF": "retain:false"})
        for guard in ("off", "on"):
            for options, ranks in (("virtual-ranks 3", 1), ("", 2)):
                with self.subTest(options, guard=guard, ranks=ranks):
                    runs = [hog(seed, f"throttle none guard {guard} {options}", ranks=ranks) for seed in (1, 2, 3)]
                    self.assertEqual({digest for digest, _ in runs}, {sequential})
                    rollbacks, abandoned, recoveries = map(sum, zip(*(counts for _, counts in runs)))
                    self.assertTrue(rollbacks and abandoned and recoveries, runs)
        for ranks in (1, 2):
            self.refused("1 96 64", program=BUILD / "test/capped", ranks=ranks, status=1, saying="out of memory")

    @needs_plain_build
    def test_a_rank_with_little_memory_is_not_sent_more_speculation_than_it_can_take(self):
        """Early calls on rank 1, which has 1 GB, send events and outputs to rank 0, which has 24 MB."""
        sequential = self.call(BUILD / "test/capped", "0 8 1024").stdout.split()[0]
        for gvt in ("pgvt", "mattern"):
            with self.subTest(gvt):
                runs = [self.call(BUILD / "test/capped", f"{seed} 8 1024,24 throttle none gvt {gvt}", ranks=2)
                        .stdout.split() for seed in (1, 4, 6)]
                self.assertEqual({digest for digest, *_ in runs}, {sequential})
                self.assertTrue(any(int(rollbacks) and int(abandoned) for _, rollbacks, abandoned, _ in runs), runs)

    @needs_plain_build
    def test_running_out_of_the_machines_memory_is_an_error(self):
        self.refused("phold --objects 1000000000", status=1, saying="out of memory", preexec_fn=cap_address_space)


class Hosts(Case):
    @needs_plain_build
    def test_ranks_on_three_hosts_give_the_sequential_digest(self):
        run = self.call(ROOT / "scripts/across-hosts", WEFT, status=None)
        if run.returncode == 77:
            self.skipTest(run.stderr)
        self.assertEqual((run.returncode, run.stdout.count("sequential")), (0, 3), run.stdout + run.stderr)
