"""Bad input is refused, within stated limits, and with a message that leads to the mistake."""
import os
import re

from harness import BUILD, ROOT, SANITIZED, Case, cap_address_space

LARGEST_DOUBLE = 1.7976931348623157e308


def space(rules="rule : 1 10 { t }", dim="(3,3)", more="", top=""):
    """The rules start on line 10."""
    return (f"[top]\ncomponents : s {top}\n"
            f"[s]\ntype : cell  delay : transport  border : wrapped\ndim : {dim}\n"
            f"neighbors : (0,0) (0,1)\nlocaltransition : rules\n{more}\n"
            f"[rules]\n{rules}\n")


def giving(expression):
    return space(f"rule : {{ {expression} }} 10 {{ t }}")


def macro(name, body):
    return f"#BeginMacro({name})\n{body}\n#EndMacro\n"


def doubling(seed, times):
    """Macros of which `m{times}` is `seed` 2**times times over."""
    return macro("m0", seed) + "".join(macro(f"m{i + 1}", f"#Macro(m{i}) " * 2) for i in range(times))


def nested_components(depth):
    return ("[top]\ncomponents : c1\n" + "".join(f"[c{i}]\ncomponents : c{i + 1}\n" for i in range(1, depth))
            + f"[c{depth}]\ncomponents : q@Queue\n")


class BadInput(Case):
    def check(self, model, *words, status=0, **options):
        self.write("a.ma", model)
        return self.weft("check a.ma", *words, status=status, preexec_fn=cap_address_space, **options).stderr

    def assert_refused(self, model, saying, *words, **options):
        with self.subTest(saying):
            errors = self.check(model, *words, status=2, **options)
            self.assertEqual(errors.count(saying), 1, errors)

    def assert_warned(self, model, saying, *words):
        with self.subTest(saying):
            self.assertEqual(self.check(model, *words).count("warning: " + saying), 1)


class Limits(BadInput):
    def test_expression_nesting(self):
        self.assertEqual(self.check(giving("(" * 499 + "1" + ")" * 499)), "")
        for opening, closing in ("(", ")"), ("abs(", ")"), ("[", "]"), ("if(t, 1, ", ")"):
            self.assert_refused(giving(opening * 100000 + "1" + closing * 100000), "nest at most 500 deep")

    def test_long_expressions(self):
        self.assert_refused(giving("(0,0)" + " * (0,1)" * 100000), "chain at most 5000 operations")
        self.assertEqual(self.check(giving("-" * 100000 + "1")), "")
        self.assertEqual(self.check(space("rule : 1 10 { " + "not " * 100000 + "t }")), "")

    def test_long_literals(self):
        self.assert_refused(giving("[" + "1, " * 256 + "1]"), "at most 256 elements")
        self.assert_refused(space(more="initialvalue : [" + "1, " * 256 + "1]"), "at most 256 elements")
        self.assert_refused(giving("1" * 100000), "at most 511 digits")
        self.assert_refused(giving("1e999"), "this number is too large")

    def test_rules_that_repeat_a_wide_tuple(self):
        rules = "rule : [" + "1, " * 255 + "1] 1 { f }\nrule : #Macro(m20)"
        self.assert_refused(doubling("1 1 { t }", 20) + space(rules), "at most 16777216 operations")

    def test_macro_bombs(self):
        limit = "over the limit of 2097152 uses or 32 MiB"
        self.assert_refused(doubling("1 + " * 1000, 60) + giving("#Macro(m60) 1"), limit)
        self.assert_refused(doubling("", 60) + giving("#Macro(m60) 1"), limit)

    def test_macro_cycles_and_depth(self):
        self.assert_refused(macro("a", "#Macro(b)") + macro("b", "#Macro(a)") + giving("#Macro(a)"),
                            "the macro 'a' uses itself")
        chain = "".join(macro(f"m{i}", f"#Macro(m{i + 1})") for i in range(1000))
        self.assert_refused(chain + giving("#Macro(m0)"), "macros may nest at most 200 deep")

    def test_a_file_is_included_once_so_cycles_end(self):
        self.write("a.inc", "#include(b.inc)\n#include(a.ma)\n")
        self.write("b.inc", "#include(A.INC)\n" + macro("one", "1"))
        self.assertEqual(self.check("#include(a.inc)\n" + giving("#Macro(one)")), "")

    def test_include_depth(self):
        for i in range(201):
            self.write(f"{i}.inc", f"#include({i + 1}.inc)\n")
        self.assert_refused("#include(0.inc)\n" + space(), "includes may nest at most 200 deep")

    def test_component_cycles_and_depth(self):
        self.assert_refused("[top]\ncomponents : top\n", "cannot contain itself")
        self.assert_refused("[top]\ncomponents : a\n[a]\ncomponents : b\n[b]\ncomponents : a\n",
                            "a.ma:6:14: error: 'a' is already a component, at a.ma:2:14")
        self.assertEqual(self.check(nested_components(1000)), "")
        self.assert_refused(nested_components(20000), "components may nest at most 1000 deep")

    def test_else_cycle(self):
        self.assert_refused(space("rule : 1 1 { f }\nelse : rules"), "'else' leads back to [rules]")

    def test_sizes(self):
        self.assert_refused(space(dim="(" + "1," * 16 + "1)"), "at most 16 dimensions")
        for dim in "(0,3)", "(3,-1)":
            self.assert_refused(space(dim=dim), "at least 1")
        for dim in ("(65536,32769)", "(536870912,1)", "(4294967297,2)", "(18446744073709551617,1)",
                    "(65536,65536,65536,65536)"):
            self.assert_refused(space(dim=dim), "the limits are 2147483648 cells, and 536870911 a side")
        self.write("a.ma", space(dim="(5000,5000)"))
        self.refused("run a.ma --tile 1", saying="over 16777216 tiles", preexec_fn=cap_address_space)

    def test_a_space_that_does_not_fit_in_memory(self):
        if SANITIZED:
            self.skipTest("needs the cap on memory")
        self.write("a.ma", space(dim="(46000,46000)", more="initialCellsValue : a.val"))
        self.write("a.val", "(0,0) = 1\n")
        self.refused("run a.ma", saying="out of memory", status=1, preexec_fn=cap_address_space)

    def test_files_too_large_or_endless(self):
        os.truncate(self.write("big.val", ""), (1 << 30) + 1)
        self.assert_refused(space(more="initialCellsValue : big.val"), "over the limit of 1 GiB")
        os.mkfifo(self.folder / "pipe.inc")
        self.assert_refused("#include(pipe.inc)\n" + space(), "may name only ordinary files")
        self.assert_refused(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "it has a NUL byte")

    def test_the_user_may_name_a_pipe(self):
        reading, writing = os.pipe()
        with open(writing, "w") as pipe:
            pipe.write(space())
        with open(reading) as pipe:
            self.assertIn("no errors", self.weft("check /dev/stdin", stdin=pipe).stdout)


class EndlessWork(BadInput):
    def evaluate(self, expressions):
        """Gives each its own cell. Adding the cell's 0 to every X keeps the compiler from folding it."""
        rules = "\n".join(f"rule : {{ {text.replace('X', '(0,0) + ')} }} 1 {{ cellpos(1) = {i} }}"
                          for i, text in enumerate(expressions))
        self.write("a.ma", space(rules, dim=f"(1,{len(expressions)})"))
        log = self.weft("run a.ma --until 1 --log -", preexec_fn=cap_address_space).stdout
        values = dict(re.findall(r"s\(0,(\d+)\)\(\d+\) / out / +(\S+) para", log))
        return [None if value == "?" else float(value) for value in values.values()]

    def test_functions_of_huge_arguments(self):
        expected = {"nth_prime(X200001)": None, "nth_prime(X1e18)": None, "nextprime(X1e300)": None,
                    "nextprime(X9007199254740881)": None, "nextprime(X-1e300)": 2,
                    "if(isprime(X9007199254740881), 1, 2)": 1, "if(isprime(X1e300), 1, 2)": 2,
                    "fact(X1e18)": LARGEST_DOUBLE, "comb(X1e18, 5e17)": LARGEST_DOUBLE,
                    "comb(X1e18, 1e18)": 1, "gcd(X1e300, 7)": 1, "poisson(Xinf * 2)": None,
                    "binomial(Xinf * 2, 0.5)": None, "gamma(1, Xinf * 2)": None}
        for written in "X", "":
            results = self.evaluate([text.replace("X", written) for text in expected])
            self.assertEqual(dict(zip(expected, results)), expected)

    def test_draws_with_huge_arguments(self):
        draws = ["poisson(X1e18) / 1e18", "poisson(X1e300) / 1e300", "binomial(X1e18, 0.5) / 5e17",
                 "binomial(X1e300, 0.25) / 2.5e299", "chi(X1e300) / 1e300", "2 * beta(X1e300, 1e300)"]
        self.assertEqual(self.evaluate(draws), [1] * len(draws))

    def test_nth_prime_up_to_its_limit(self):
        sieve = bytearray([0, 0]) + bytearray([1]) * 2750158
        for factor in range(2, 1660):
            sieve[factor * factor::factor] = bytes(len(range(factor * factor, len(sieve), factor)))
        primes = [number for number, is_prime in enumerate(sieve) if is_prime]
        segment_starts = [n for n in range(2, 200001) if primes[n - 1] >> 15 != primes[n - 2] >> 15]
        wanted = [1, 2, 49, 50, 200000] + [n + step for n in segment_starts for step in (-1, 0, 1)]
        self.assertEqual(self.evaluate([f"nth_prime(X{n})" for n in wanted]), [primes[n - 1] for n in wanted])

    def test_bad_delays_end_the_run(self):
        for rule, saying in (("{ (0,0) + 1 } 0", "zero-delay loop"), ("1 -1", "negative delay"),
                             ("1 { nth_prime(1e18) }", "undefined delay")):
            self.write("a.ma", space(f"rule : {rule} {{ t }}"))
            self.assertIn("a.ma:10:8: ", self.refused("run a.ma", saying=saying, status=1))


class Events(BadInput):
    MODEL = "[top]\ncomponents : q@Queue\nin : in\nout : out\nlink : in out\n"

    def test_what_is_not_a_time(self):
        for time in "nan", "NaN", "inf", "?", "-5", "1e3", "10.5", "00:10", "00:00:nan:000", "9" * 400:
            self.write("a.ev", f"5 in 1\n{time} in 1\n")
            self.assert_refused(self.MODEL, "a.ev:2:1: error: expected a time", "--events a.ev")

    def test_bad_lines(self):
        for line, saying in (("5 in nan", "a.ev:1:6: error: expected a number or ?"),
                             ("5 in", "a.ev:1:5: error: expected a number or ?"),
                             ("5 in 1 2", "a.ev:1:8: error: expected the end of the line"),
                             ("5 inn 1", "no input port of top named 'inn'; did you mean 'in'?")):
            self.write("a.ev", line)
            self.assert_refused(self.MODEL, saying, "--events a.ev")

    def test_lines_out_of_order_happen_in_time_order(self):
        self.write("a.ma", self.MODEL)
        self.write("a.ev", "30 in 3\n10 in 1\n20 in 2\n10 in 4\n")
        lines = self.weft("run a.ma --events a.ev --out -").stdout.splitlines()
        self.assertEqual([(line[9:12], float(line.split()[2])) for line in lines],
                         [("010", 1), ("010", 4), ("020", 2), ("030", 3)])


class Messages(BadInput):
    def test_place_line_and_caret(self):
        self.assertEqual(self.check(space("rule : { sqr(2) } 10 { t }"), status=2),
                         "a.ma:10:10: error: unknown function or constant 'sqr'; did you mean 'sqrt'?\n"
                         "   10 | rule : { sqr(2) } 10 { t }\n"
                         "      |          ^\n")

    def test_the_caret_counts_characters_in_a_line_of_any_length(self):
        for padding in 0, 500:
            model = space("rule : { " + "$\u00f1 + " * (1 + padding) + "oops" + " + 1" * padding + " } 1 {t}",
                          more="statevariables : \u00f1")
            heading, line, caret = self.check(model, status=2).splitlines()
            self.assertIn(f"a.ma:10:{15 + 5 * padding}: ", heading)
            self.assertEqual(caret.index("^"), line.index("oops"))
            self.assertLess(len(line), 200)

    def test_through_macros(self):
        self.write("a.inc", macro("inner", "1 + (5,5)") + macro("outer", "2 * #Macro(inner)"))
        errors = self.check("#include(a.inc)\n" + giving("#Macro(outer)"), status=2)
        self.assertEqual(re.findall(r"^(\S+): (error|note):", errors, re.MULTILINE),
                         [("a.inc:2:5", "error"), ("a.inc:5:5", "note"), ("a.ma:11:10", "note")])
        self.assertIn("(5,5) is outside the neighbourhood", errors)

    def test_did_you_mean_in_errors(self):
        for model, meant in ((space().replace("[rules]", "[rulse]"), "rulse"),
                             (space().replace("[top]", "[tpo]"), "tpo"),
                             (space().replace("dim :", "dimm :"), "dim"),
                             (space().replace("wrapped", "wraped"), "wrapped"),
                             (space(top="g@Genrator"), "Generator"),
                             (space(top="q@Queue\nlink : out@q dnoe@q"), "done"),
                             (space(top="queue@Queue\nlink : out@queue in@qeue"), "queue"),
                             (space("rule : { (0,0)~haet } 1 { t }", more="neighborports : heat"), "heat"),
                             (space("rule : { $sped } 1 { t }", more="statevariables : speed"), "speed"),
                             (giving("truecuont"), "truecount"),
                             (macro("speed", "1") + giving("#Macro(sped)"), "speed")):
            self.assert_refused(model, f"did you mean '{meant}'?")

    def test_did_you_mean_in_warnings(self):
        self.assert_warned(space(more="initalvalue : 1"),
                           "unknown key 'initalvalue' in [s] is ignored; did you mean 'initialvalue'?")
        self.assert_warned(space(top="queue@Queue") + "[qeueu]\npreparation : 5\n",
                           "nothing uses [qeueu]; did you mean 'queue'?")
        self.assert_warned(space() + "#Marco(more)\n", "this line is a comment; did you mean '#Macro'?")
        self.assertEqual(self.check(space() + "# Macro(more)\n#note(this)\n[spare]\nrule : 1 1 { t }\n"), "")

    def test_a_comment_of_another_language(self):
        self.assert_refused(space(top="# the space"), "a comment within a line starts with '%'")

    def test_links_to_missing_ports(self):
        for link, saying in (("out@q nowhere", "no output port of top named 'nowhere'"),
                             ("nowhere in@q", "no input port of top named 'nowhere'"),
                             ("out@q in@s", "no input port of s named 'in'"),
                             ("out@q in@ghost", "no component here named 'ghost'")):
            self.assert_refused(space(top="q@Queue\nlink : " + link), saying)
        self.assert_refused(space(more="in : in  link : in in@s(3,0)"), "s(3,0) is outside the space")
        self.assert_refused(giving("send(out, 1)"), "no linked output port named 'out'")

    def test_several_errors_at_once(self):
        self.write("a.val", "(0,0) = x\n(0,1) = 1\n(0,2) = y\n")
        errors = self.check(space("rule : { sqr(2) } 1 { t }\nrule : 1 1 { t }\nrule : 1 { t }",
                                  more="initialCellsValue : a.val", top="g@Nothing"), status=2)
        self.assertCountEqual(re.findall(r"^(\S+:\d+):\d+: error", errors, re.MULTILINE),
                              ["a.val:1", "a.val:3", "a.ma:2", "a.ma:10", "a.ma:12"])

    def test_errors_stop_at_fifty(self):
        errors = self.check(space("rule : oops\n" * 1000), status=2)
        self.assertEqual(errors.count("error: "), 50)
        self.assertIn("too many errors", errors)

    def test_shared_rules_are_reported_once(self):
        twin = "[twin]\ntype : cell  dim : (2,2)  localtransition : rules\n"
        self.assert_refused(space("rule : oops 1 { t }", top="twin") + twin, "error: ")

    def test_a_model_cannot_drive_the_terminal(self):
        errors = self.check(space(top="\x1b[2J a\x9b2J") + "[s]\ninitialCellsValue : \x1b]0;x\x07", status=2)
        self.assertNotRegex(errors, "[\x00-\x09\x0b-\x1f\x7f-\x9f]")

    def test_once_on_two_ranks(self):
        self.write("bad.ma", giving("oops"))
        self.refused("run bad.ma", saying="error: ", ranks=2)
        self.write("fails.ma", space("rule : 1 -1 { t }"))
        self.refused("run fails.ma", saying="negative delay", status=1, ranks=2)

    def test_partitions(self):
        for text, saying in (("0 : s(0,0)..(1,2)\n1 : s(2,0)..(2,1) q", "the cell s(2,2) is left out"),
                             ("0 : s q\n1 : s(1,2)", "a.par:2:5: error: the cell s(1,2) is assigned twice"),
                             ("0 : s", "the atomic q is left out"),
                             ("0 : s q\n1 : q", "q is assigned twice, to ranks 0 and 1"),
                             ("0 : s(0,0)..(3,3) q", "s(3,3) is outside the space")):
            self.write("a.par", text)
            self.assert_refused(space(top="q@Queue"), saying, "--partition a.par")
        self.write("a.par", "0 : s\n2 : q")
        self.refused("run a.ma --partition a.par --virtual-ranks 2", saying="there is no rank 2")


class FuzzInputs(Case):
    """Replays test/fuzz, whose fuzz.h says how the inputs are named."""

    def replay(self, target, *inputs):
        return self.call(BUILD / "test/fuzz" / target, *inputs).stdout.split()

    def test_seeds_are_accepted(self):
        for target in "model", "rule", "event", "log":
            seeds = sorted((ROOT / "test/fuzz/seeds" / target).iterdir())
            self.assertEqual(set(self.replay(target, *seeds)), {"accepted"}, target)
        self.assertEqual(self.replay("checkpoint", self.write("empty", "")), ["accepted"])

    def test_faults_stay_mended(self):
        found = sorted((ROOT / "test/fuzz/found").glob("*/*"))
        self.assertTrue(found)
        for path in found:
            with self.subTest(path.name):
                self.assertEqual(self.replay(path.parent.name, path), [path.name.split("-")[0]])

    def test_an_input_cannot_name_a_file_outside_its_folder(self):
        outside = self.write("outside.inc", macro("one", "1"))
        inside = "\n>>> a.inc\n" + macro("one", "1")
        for name, outcome in (("a.inc", "accepted"), (outside, "refused"), ("outside.inc", "refused"),
                              (f"../{self.folder.name}/outside.inc", "refused")):
            model = self.write("input", f"#include({name})\n" + giving("#Macro(one)") + inside)
            self.assertEqual(self.replay("model", model), [outcome], name)
