"""The programs in apps/examples."""
import re

from harness import EXAMPLES, ROOT, Case


class Examples(Case):
    def test_kernel_hosts_give_one_result(self):
        for name, first_words in (("airport", r"\d{5} landings"), ("stepped_host", r"sold \d{4}")):
            expected = self.call(EXAMPLES / name).stdout.splitlines()[0]
            self.assertRegex(expected, first_words)
            for options, ranks in (("throttle none", 2), ("virtual-ranks 4 cancel lazy", 1)):
                result, rollbacks = self.call(EXAMPLES / name, options, ranks=ranks).stdout.splitlines()
                self.assertEqual(result, expected)
                self.assertNotEqual(rollbacks, "0 rollbacks")

    def test_the_airport_is_short(self):
        self.assertLess((ROOT / "apps/examples/airport.c").read_text().count("\n"), 100)

    def test_teams_on_a_split_communicator(self):
        alone, teams = (sorted(re.findall(r"(seed \d: digest \w+), (\d+) rollbacks",
                                          self.call(EXAMPLES / "split_host", ranks=ranks).stdout)) for ranks in (2, 4))
        self.assertEqual(len({result.split()[-1] for result, _ in alone}), 4)
        self.assertEqual([result for result, _ in teams], [result for result, _ in alone])
        self.assertTrue(all(int(rollbacks) for _, rollbacks in teams))

    def test_each_bluetooth_transfer_arrives_28_seconds_later(self):
        times = (0, 5, 5, 14, 100.5)
        for ranks in (1, 3):
            self.assertEqual(self.call(EXAMPLES / "bluetooth", *times, ranks=ranks).stdout.splitlines(),
                             [f"{time + 28} newMsgArrival {count}" for count, time in enumerate(times, 1)])
