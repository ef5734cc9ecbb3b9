"""What launchers, MPI and file systems on real clusters do to a run."""
import os
import signal

from harness import BUILD, MODELS, Case, needs_plain_build

PHOLD = "phold --objects 8 --until 2"
ENDLESS = ["run", MODELS / "synapsin.ma", "--log log --checkpoint saved"]

POSTMAN = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weft.h>

int main(int argc, char **argv)
{
    weft_sim *sim = weft_create(NULL);
    if (weft_use_mpi(sim))
        return 1;
    for (int i = 1; i < argc; i++) {
        size_t size = strtoull(argv[i], NULL, 10), arrived;
        unsigned char *data = malloc(size);
        const void *copy;
        for (size_t at = 0; at < size; at++)
            data[at] = at % 251;
        if (weft_process(sim) == 0)
            weft_post(sim, 1, data, size);
        while (weft_process(sim) == 1 && !(copy = weft_collect(sim, &(int){0}, &arrived)))
            continue;
        if (weft_process(sim) == 1)
            printf("%s ", arrived == size && !memcmp(copy, data, size) ? "whole" : "damaged");
        free(data);
        weft_agree(sim, WEFT_OK);
    }
    weft_destroy(sim);
    weft_end_mpi();
}
"""

# Tells on standard error what the program asks of the system and of MPI, and can make a call fail.
SPY = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) ((int (*)())dlsym(RTLD_NEXT, #name))

static int fails(const char *call, int file)
{
    char link[64], path[4096] = "", event[4200];
    sprintf(link, "/proc/self/fd/%d", file);
    readlink(link, path, sizeof path - 1);
    sprintf(event, "%s %s", call, strrchr(path, '/') ? strrchr(path, '/') + 1 : "");
    dprintf(2, "%s\n", event);
    return getenv("FAIL") && !strcmp(getenv("FAIL"), event) ? errno = ENOSPC : 0;
}

int fsync(int file) { return fails("sync", file) ? -1 : REAL(fsync)(file); }
int fclose(FILE *file) { return (fails("close", fileno(file)) | REAL(fclose)(file)) ? EOF : 0; }
int unlink(const char *path) { return dprintf(2, "remove %s\n", path), REAL(unlink)(path); }

int MPI_Init_thread(int *argc, char ***argv, int level, int *provided)
{
    return dprintf(2, "thread level %d\n", level), REAL(MPI_Init_thread)(argc, argv, level, provided);
}
"""


def environment(**variables):
    return {**os.environ, **{name: str(value) for name, value in variables.items()}}


class Launchers(Case):
    def test_processes_that_mpi_cannot_join_are_refused(self):
        for variables, cure in (({"OMPI_COMM_WORLD_SIZE": 4, "PMIX_RANK": 0}, "make MPI=openmpi"),
                                ({"SLURM_STEP_NUM_TASKS": 4}, "srun --mpi=pmi2"),
                                ({"PMI_SIZE": 2, "PMI_RANK": 0}, "mpiexec.mpich"), ({"PMIX_RANK": 1}, "of MPICH")):
            with self.subTest(variables):
                self.refused(PHOLD, "--stats stats.json", saying=cure, env=environment(**variables))
                self.assertEqual(os.listdir(self.folder), [])

    def test_a_process_that_is_meant_to_be_alone_runs(self):
        for variables in ({"OMPI_COMM_WORLD_SIZE": 1}, {"SLURM_NTASKS": 32, "SLURM_PROCID": 0},
                          {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PTY_PORT": 1},
                          {"SLURM_STEP_NUM_TASKS": 4, "WEFT_MPI": "off"}):
            with self.subTest(variables):
                self.assertEqual(len(self.stats(PHOLD, env=environment(**variables))["ranks"]), 1)

    def test_compare_checks_how_many_ranks_a_run_had(self):
        self.write("lone", '#!/bin/sh\nshift 2\nexec "$@"\n').chmod(0o755)
        self.refused("compare", PHOLD, "--protocols none --launcher ./lone", saying="to have 2 rank(s), but had 1")
        self.assertEqual(os.listdir(self.folder), ["lone"])

    def test_compare_blames_the_launcher_if_copies_garble_the_statistics(self):
        script = '#!/bin/sh\nshift 2\n"$@"\nfor last; do :; done\necho "}" >>"${last#--stats=}"\n'
        self.write("racing", script).chmod(0o755)
        self.refused("compare", PHOLD, "--protocols none --launcher ./racing", saying="Name another with --launcher")


class Placement(Case):
    def test_partition_graph_keeps_a_models_chains_whole(self):
        chains = range(2)
        components = [f"{name}{chain}@{kind}" for name, kind in (("g", "Generator"), ("a", "CPU"), ("b", "CPU"))
                      for chain in chains]
        links = "".join(f"link : out@g{n} in@a{n}\nlink : out@a{n} in@b{n}\n" for n in chains)
        sections = "".join(f"[{name[:2]}]\ndistribution : exponential\nmean : 1\n" for name in components)
        self.write("chains.ma", f"[top]\ncomponents : {' '.join(components)}\n{links}{sections}")
        words = "run chains.ma --until 50000 --partition graph --partition-report ranks"
        self.assertEqual(self.stats(words)["digest"], self.stats(words, ranks=2)["digest"])
        placed = {(line[-1], line[0]) for line in self.read("ranks").splitlines()}
        self.assertIn(placed, ({("0", "0"), ("1", "1")}, {("0", "1"), ("1", "0")}))


@needs_plain_build
class Shares(Case):
    CELLS = 2048 * 2048

    def peaks(self, *words, ranks):
        """In bytes a cell, by rank."""
        self.write("m.ma", "[top]\ncomponents : s\n[s]\ntype : cell\ndim : (2048,2048)\ndelay : transport\n"
                   "border : wrapped\nneighbors : (0,0)\ninitialvalue : 0\nlocaltransition : r\n"
                   "[r]\nrule : { (0,0) } 1 { t }\n")
        stats = self.stats("run m.ma --until 1 --start-gathered off", *words, ranks=ranks,
                           env={**os.environ, "MALLOC_CONF": "thp:default"})
        return [rank["peak_memory_bytes"] / self.CELLS for rank in stats["ranks"]]

    def test_a_rank_that_resumes_does_not_hold_the_checkpoint(self):
        fresh = max(self.peaks("--checkpoint saved", ranks=2))
        self.assertGreater((self.folder / "saved").stat().st_size, 8 * self.CELLS)
        self.assertLess(max(self.peaks("--resume saved", ranks=2)), fresh + 2)

    def test_a_log_holds_an_instants_outputs_only_once(self):
        self.assertLess(self.peaks("--log /dev/null", ranks=1)[0], self.peaks(ranks=1)[0] + 28)


def heed_hang_up():
    """For `preexec_fn`, as the tests may themselves run under nohup."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


class HangUp(Case):
    def started(self, **options):
        process = self.start(*ENDLESS, **options)
        self.wait_for_log()
        return process

    def test_it_stops_a_run_in_good_order(self):
        for ranks, hung_up in ((1, 0), (2, 0), (2, 1)):
            process = self.started(ranks=ranks, preexec_fn=heed_hang_up)
            os.kill(self.rank_ids(process, ranks)[hung_up], signal.SIGHUP)
            self.assertIn("stopped by SIGHUP", self.finish(process, 1).stderr)
            (self.folder / "saved").unlink()
            (self.folder / "log").unlink()

    def test_it_stops_a_sweep_whichever_rank_gets_it(self):
        for hung_up in (0, 1):
            process = self.start("sweep", MODELS / "ship.ma", "--seeds 20000", ranks=2, preexec_fn=heed_hang_up)
            self.wait_for_sweep_state(more_lines_than=3)
            os.kill(self.rank_ids(process, 2)[hung_up], signal.SIGHUP)
            self.assertRegex(self.finish(process, 1).stderr, r"stopped by a signal after [1-9]\d* of 20000 runs")
            (self.folder / "sweep.csv.state").unlink()

    def test_it_stays_ignored_under_nohup(self):
        process = self.started(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
        with open(f"/proc/{process.pid}/status") as status:
            ignored = next(int(line.split()[1], 16) for line in status if line.startswith("SigIgn"))
        self.assertTrue(ignored >> (signal.SIGHUP - 1) & 1)
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGINT)
        self.assertIn("stopped by SIGINT", self.finish(process, 1).stderr)


class Transport(Case):
    @needs_plain_build
    def test_packets_of_any_size_arrive_whole(self):
        self.build_host("postman", POSTMAN)
        sizes = [1, 1 << 24, (1 << 24) + 1, 2 << 24, (2 << 24) + 12345]
        self.assertEqual(self.call("./postman", *sizes, ranks=2).stdout, "whole " * len(sizes))

    def test_shared_memory_changes_no_result(self):
        # Packets too large for a ring go between the others.
        for model in ("phold --objects 64 --remote 1 --lookahead 0.001 --until 600",
                      "phold --objects 64 --remote 1 --lookahead 0.001 --until 100 --population 64"
                      " --polling fixed --poll-every 1500 --aggregation fixed --aggregate 400"):
            digest = self.stats(model)["digest"]
            shared, apart = (self.stats(model, "--balance off --shared-memory", way, ranks=2) for way in ("on", "off"))
            self.assertEqual([shared["digest"], apart["digest"]], [digest, digest])
            self.assertGreater(min(shared["rollbacks"], shared["packets_shared"]), 0)
            self.assertEqual(apart["packets_shared"], 0)

    @needs_plain_build
    def test_buffers_left_by_large_packets_do_not_break_a_memory_limit(self):
        """The first generated model of each run fits its limit only once the buffers are freed."""
        for seed in (11293, 11801):
            report = self.call(BUILD / "test/stress", seed, "8 checkpoint", ranks=2).stdout
            self.assertRegex(report, r"0 wrong;.* 0 over their memory limit")

    def test_standard_output_is_written_in_blocks(self):
        process = self.start("run", MODELS / "synapsin.ma", "--csv -", ranks=2)
        process.stdout.read(2_000_000)
        with open(f"/proc/{self.rank_ids(process, 2)[0]}/io") as counts:
            writes = next(int(line.split()[1]) for line in counts if line.startswith("syscw"))
        process.terminate()
        self.finish(process, None)
        self.assertLess(writes, 2000)


@needs_plain_build
class SystemCalls(Case):
    def spied(self, *words, fail="", variables=(), **options):
        self.build_plugin("spy", SPY)
        spying = environment(LD_PRELOAD=self.folder / "spy.so", FAIL=fail, **dict(variables))
        return self.weft(*words, env=spying, **options).stderr

    def test_mpi_is_told_of_threads(self):
        self.assertEqual(self.spied(PHOLD, ranks=2).count("thread level 2"), 2)

    def test_mpich_is_not_started_under_pmix(self):
        # MPICH 5 would abort there, before the cure could be given.
        told = self.spied(PHOLD, variables={"PMIX_RANK": 1}, status=2)
        self.assertIn("use the mpiexec of MPICH", told)
        self.assertNotIn("thread level", told)

    def test_a_sweep_keeps_its_state_until_its_tables_are_safe(self):
        sweep = ["sweep", MODELS / "life.ma", "--until 100 --seeds 2 --means means.csv"]
        for fail in ("sync sweep.csv", "close sweep.csv", "sync means.csv"):
            self.assertIn("No space left", self.spied(*sweep, fail=fail, status=1))
            self.assertEqual(len(self.read("sweep.csv.state").splitlines()), 3)
        calls = self.spied(*sweep).splitlines()
        self.assertIn("weft: resuming: 2 of 2 runs are done already", calls)
        before = calls[:calls.index("remove sweep.csv.state")]
        self.assertLessEqual({"sync sweep.csv", "close sweep.csv", "sync means.csv", "close means.csv",
                              f"sync {self.folder.name}"}, set(before))
