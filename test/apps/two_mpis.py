"""Each MPI's launcher and hosts against the other's build, and where they differ. scripts/test-openmpi runs these."""
import os
import signal
import subprocess

from harness import BUILD, ROOT, Case

BUILDS = {"MPICH": ROOT / "build", "Open MPI": BUILD}
PACKAGES = {"MPICH": "mpich", "Open MPI": "ompi-c"}
PHOLD = "phold --objects 8 --until 2 --stats stats.json"
HOST = r"""
#include <stdio.h>
#include <weft_mpi.h>

int main(int argc, char **argv)
{
    MPI_Init(NULL, NULL);
    weft_sim *sim = weft_create(NULL);
    weft_status status = argc > 1 ? weft_use_communicator(sim, MPI_COMM_WORLD) : weft_use_mpi(sim);
    if (status)
        fprintf(stderr, "%s\n", weft_error(sim));
    weft_destroy(sim);
    weft_end_mpi();
    return -status;
}
"""


class TwoMpis(Case):
    def test_the_other_launcher_is_refused_with_the_cure(self):
        for launcher, build, cure in (("mpiexec", "MPICH", "make MPI=openmpi"),
                                      ("mpiexec.mpich", "Open MPI", "mpiexec.openmpi")):
            with self.subTest(build):
                self.assertIn(cure, self.call(launcher, "-n 2", BUILDS[build] / "bin/weft", PHOLD, status=2).stderr)
                self.assertEqual(os.listdir(self.folder), [])

    def test_compare_with_the_other_launcher_reports_no_times(self):
        words = [BUILDS["MPICH"] / "bin/weft", "compare phold --objects 8 --until 2 --repeats 1 --protocols none"]
        self.assertEqual(self.call(*words, status=2).stdout, "")
        self.assertIn("none", self.call(*words, "--launcher mpiexec.mpich").stdout)

    def test_open_mpis_launcher_passes_sigusr2_on_and_waits(self):
        job = self.start("run", ROOT / "test/stored/works.ma", "--log log --checkpoint saved", ranks=2)
        self.wait_for_log()
        job.send_signal(signal.SIGUSR2)
        self.assertIn("stopped by SIGUSR2", self.finish(job, 1).stderr)
        self.assertTrue((self.folder / "saved").exists())

    def test_a_host_with_the_other_mpi_gets_a_message(self):
        self.write("host.c", HOST)
        for host, library in (("MPICH", "Open MPI"), ("Open MPI", "MPICH")):
            flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", PACKAGES[host]], text=True)
            build = BUILDS[library]
            self.call("cc", "host.c -o host", flags, "-I", build / "include", build / "lib/libweft.so",
                      "-Xlinker -rpath -Xlinker", build / "lib")
            launcher = "mpiexec.mpich" if host == "MPICH" else "mpiexec"
            for words in ("", "own-communicator"):
                with self.subTest(host, words=words):
                    self.assertIn(f"this program uses {host}, but Weft was built for {library}",
                                  self.call(launcher, "-n 2 ./host", words, status=1).stderr)
