"""The paths that evaluate a space's rules."""
import json

from harness import MODELS, RESTLESS, WEFT, Case


class CellPaths(Case):
    def test_check_says_which_path_a_space_takes_and_why(self):
        for words, reason in (("--vectors interpreted", "the vectors option asks for it"),
                              ("--quantum 1", "a quantum is set")):
            self.assertIn(f"rules of ship: interpreted, because {reason}\n",
                          self.weft("check", MODELS / "ship.ma", words).stdout)
        self.assertIn("rules of ship: native code, with calls", self.weft("check", MODELS / "ship.ma").stdout)

    def test_a_sparse_space_gets_square_tiles_and_the_same_result(self):
        ship = self.generate("ship", "--rows 130 --columns 200")
        square, whole = (self.stats("run", ship, "--until 5000", tile) for tile in ("", "--tile 200"))
        self.assertEqual((square["objects"], whole["objects"]), (4, 1))
        self.assertEqual(square["digest"], whole["digest"])
        spread = self.stats("run", ship, "--until 5000 --partition round-robin --throttle none", ranks=2)
        self.assertEqual(spread["digest"], whole["digest"])
        self.assertGreater(spread["rollbacks"], 0)

    def test_a_fraction_from_another_rank_is_compared_within_the_tolerance(self):
        self.write("m.val", "(0,0) = 1.000000001\n")
        self.write("m.ma", "[top] components : s\n[s] type : cell dim : (1,40) delay : transport border : nowrapped\n"
                   "neighbors : (0,-1) (0,0) initialcellsvalue : m.val localtransition : r\n"
                   "[r] rule : { (0,-1) } 1 { (0,-1) = 1 }\nrule : { (0,0) } 1 { t }\n")
        self.weft("run m.ma --log log --partition rows", ranks=2)
        self.assertIn("00:00:00:039 / s(0,39)", self.read("log"))

    def test_pending_outputs_move_between_a_rank_with_narrow_tiles_and_one_without(self):
        """A cell counts through time 0, while the first tile moves with a cohort that is due at 10. Row 12 then has
        some of those outputs replaced at 5."""
        self.build_plugin("restless", RESTLESS)
        self.write("m.ma", "[top] components : s\n[s] type : cell dim : (24,24) delay : inertial border : wrapped\n"
                   "neighbors : (0,0) (0,1) (1,0) (-1,0) (0,-1) initialvalue : 0 localtransition : r\n"
                   "[r] rule : { min((0,0) + 1, 5000) } 0 { cellpos(0) = 18 and cellpos(1) = 18 }\n"
                   "rule : { 4 + randint(1) } 5 { cellpos(0) = 12 }\nrule : { randint(3) } 10 { t }\n")
        words = "run m.ma --until 200 --tile 12"
        moving = f"{words} --throttle none --balance ./restless.so --balance-period 0.001 --stats mixed.json"
        self.call("mpiexec", "-n 1", WEFT, moving, ": -n 1", WEFT, moving, "--vectors doubles")
        mixed = json.loads(self.read("mixed.json"))
        self.assertGreater(mixed["migrations"], 0)
        self.assertGreater(mixed["rollbacks"], 0)
        self.assertEqual(mixed["digest"], self.stats(words)["digest"])
