"""Two processes that start with the model on one, as they do on a crowded host."""
import os
import random
import subprocess
import unittest
from pathlib import Path

from harness import Case, cap_address_space, needs_plain_build

PHOLD = "phold --objects 2048 --population 8 --remote 0.5 --until"

# A ring whose inits each send to the far side. Objects from the first argument on take so many kilobytes;
# if that is negative, they fill them outside the kernel.
RING = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <weft.h>

enum { OBJECTS = 16 };
static weft_id first_large;
static long large_size;
static int inits;

static void init(weft_object *self, void *state)
{
    inits++;
    long size = weft_self(self) < first_large ? 1 << 16 : large_size;
    if (size < 0)
        *(void **)state = memset(malloc(-size), 1, -size);
    else
        weft_alloc(self, size);
    weft_send(self, (weft_self(self) + OBJECTS / 2) % OBJECTS, 1, NULL, 0);
}

static void pass_on(weft_object *self, void *state, const weft_event *event)
{
    weft_digest_add(self, (uint64_t)event->time * (event->sender + 1));
    weft_send(self, (weft_self(self) + 3) % OBJECTS, 1, NULL, 0);
}

static void pack(void *context, weft_id object, const void *state, weft_writer *writer) {}
static bool unpack(weft_object *self, void *state, const void *data, size_t size) { return true; }

int main(int argc, char **argv)
{
    weft_type type = {"link", 8, init, pass_on, .pack = pack, .unpack = unpack, .movable = true};
    weft_sim *sim = weft_create(NULL);
    first_large = atoi(argv[1]);
    large_size = atol(argv[2]) * 1024;
    if (weft_use_mpi(sim) || weft_set(sim, "start-gathered", "on") ||
        weft_add_objects(sim, &type, OBJECTS, NULL, NULL) || (argc > 3 && weft_place(sim, atoi(argv[3]), 1)) ||
        weft_start(sim))
        return 1;
    uint64_t counts[2] = {0};
    counts[weft_process(sim)] = inits;
    if (weft_sum(sim, counts, 2) || weft_run(sim, 20))
        return 1;
    if (!weft_process(sim))
        printf("%llu %d %d", (unsigned long long)weft_result_digest(sim), (int)counts[0], (int)counts[1]);
    weft_destroy(sim);
    weft_end_mpi();
}
"""


def committed_by(stats):
    return [rank["events_committed"] for rank in stats["ranks"]]


def shows_load():
    """Some sandboxes make these figures up."""
    return not Path("/proc/loadavg").read_text().split()[3].startswith("0/")


class Gathered(Case):
    def test_one_rank_does_all_the_work(self):
        alone = self.stats(PHOLD, 2)
        gathered = self.stats(PHOLD, 2, "--start-gathered on --balance-period 60000", ranks=2)
        self.assertEqual(gathered["digest"], alone["digest"])
        self.assertEqual(committed_by(gathered), [alone["events_committed"], 0])
        self.assertEqual(gathered["migrations"], 1024)

    def test_guests_read_their_own_initial_values(self):
        """The file is too large to be kept, so it is read once for rank 0's tiles and again for the others."""
        dice = random.Random(1)
        self.write("life.map", "\n".join(dice.choices("01", k=400 * 400)))
        model = self.write("life.ma", "[top]\ncomponents : life\n[life]\ntype : cell\ndim : (400,400)\n"
                           "delay : transport\nborder : wrapped\nneighbors : life(0,0) life(1,0) life(-1,1)\n"
                           "initialvalue : 0\ninitialMapValue : life.map\nlocaltransition : rules\n"
                           "[rules]\nrule : { remainder(truecount, 2) } 100 { t }\n")
        gathered = self.stats("run", model, "--until 500 --start-gathered on --balance-period 60000", ranks=2)
        self.assertEqual(gathered["digest"], self.stats("run", model, "--until 500")["digest"])
        self.assertEqual(committed_by(gathered)[1], 0)

    @needs_plain_build
    def test_each_init_runs_once_wherever_there_is_room(self):
        self.build_host("ring", RING)
        digest = self.call("./ring", "16 0").stdout.split()[0]
        cases = {"even": ("16 0", "16 0"), "guests outgrow their host": ("8 700", "10 6"),
                 "a host too large already": ("7 300000", "8 8"), "or by malloc": ("0 -40000", "8 8"),
                 "one may not move": ("16 0 12", "8 8")}
        for case, (words, inits) in cases.items():
            self.assertEqual(self.call("./ring", words, ranks=2).stdout, f"{digest} {inits}", case)
        self.assertEqual(self.call("./ring", "16 0", ranks=2, preexec_fn=cap_address_space).stdout, f"{digest} 8 8")


class Processors(Case):
    def test_every_thread_may_use_them_all_once_mpi_has_started(self):
        with open(self.folder / "notices", "w") as notices:
            process = self.start(PHOLD, "1e9 --progress", ranks=2, stderr=notices)
        self.wait_until(lambda: "committed" in self.read("notices"))
        for rank in self.rank_ids(process, 2):
            for thread in os.listdir(f"/proc/{rank}/task"):
                self.assertEqual(os.sched_getaffinity(int(thread)), os.sched_getaffinity(0))
        process.terminate()
        self.finish(process, None)


@unittest.skipUnless(shows_load() and os.cpu_count() <= 8, "needs a small host that shows its load")
class Crowded(Case):
    def setUp(self):
        super().setUp()
        for _ in range(2 * os.cpu_count()):
            self.start("-c", Path("while :; do :; done"), program="sh", stdout=subprocess.DEVNULL)

    def test_two_ranks_start_gathered(self):
        self.assertEqual(committed_by(self.stats(PHOLD, 1, "--balance-period 60000", ranks=2))[1], 0)

    def test_a_small_model_or_a_named_way_to_run_starts_spread(self):
        for words in "--objects 16", "--sync optimistic", "--partition blocks", "--start-gathered off":
            stats = self.stats(PHOLD, 1, "--balance-period 60000", words, ranks=2)
            self.assertGreater(min(committed_by(stats)), 0, words)
