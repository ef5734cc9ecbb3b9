"""The functions in octave/."""
import os
import re
import shutil

from harness import MODELS, ROOT, WEFT, Case

LAND = """#BeginMacro(GAIN)
1
#EndMacro
[top]
components : land
in : in
out : out
link : in out
[land]
type : cell
dim : (2,3,4)
delay : transport
border : wrapped
neighbors : (0,0,0) (0,1,0)
statevariables : fuel
statevalues : 0
localtransition : shift
[shift]
rule : { (0,1,0) * #Macro(GAIN) + $fuel } 10 { time = 0 }
rule : { (0,0,0) } 10 { t }
"""
RUN = """start = reshape(1:24, 2, 3, 4); start(5) = NaN;
r = weft_run('it''s $a model.ma', 'until', 5000, 'define', struct('GAIN', pi), 'events', 'in.ev', 'ranks', 2, ...
             'initial', struct('out', start, 'fuel', int8(ones(2, 3, 4))), 'planes', {'$fuel'}, 'overlaps', false);
assert(isequaln(r.grid, circshift(start, -1, 2) * pi + 1) && isequal(r.planes.fuel, ones(2, 3, 4)));
assert(isequaln(r.outputs, struct('time', [5; 1000; 2000], 'port', {{'out'; 'out'; 'out'}}, ...
                                  'value', [1e-9 / 3, NaN; 1, 2; NaN, NaN])));
r = weft_run('queue.ma');
assert(isempty(r.grid) && isequal(size(r.outputs.time), [0 1]));
for mistake = {{'absent.ma'}, {'queue.ma', 'sead', 1}, {'it''s $a model.ma', 'initial', eye(2)}}
    try, weft_run(mistake{1}{:}); catch failure, disp([failure.identifier ' ' strtok(failure.message, char(10))]); end
end
r = weft_run(SHIP, 'seed', 3);
[runs, means] = weft_sweep(SHIP, 'seeds', [3 5], 'define', struct('EXITS', {{4, '* *'}}), 'measure', 'cells:2');
assert(isequal(runs.status', {'ok', 'ok', 'failed', 'failed'}) && isequaln(runs.cells_2', [4 4 NaN NaN]));
assert(strcmp(runs.digest{1}, r.digest) && isequal(runs.seed', [3 5 3 5]) && strcmp(runs.EXITS{3}, '* *'));
assert(isempty(runs.error{1}) && strncmp(runs.error{3}, '--define:1:7', 12) && means.mean(2) == 4);
disp(r.digest);
"""
OCTAVE_ONLY = r'#|!|"|\+\+|[-+*/]=|\*\*|\b(end(if|for|while|function|switch)|unwind_protect|printf|puts|unlink|rows)\b'


class Octave(Case):
    def octave(self, script):
        if not shutil.which("octave-cli"):
            self.skipTest("needs octave-cli")
        scratch = self.write("tmp/keep", "").parent
        outcome = self.call("octave-cli", "--no-history --norc --quiet --path", ROOT / "octave",
                            self.write("script.m", script), env={**os.environ, "WEFT": str(WEFT), "TMPDIR": scratch})
        self.assertEqual(os.listdir(scratch), ["keep"])
        return outcome

    def test_matrices_go_in_and_come_back(self):
        self.write("it's $a model.ma", LAND)
        self.write("queue.ma", "[top]\ncomponents : q@Queue\n")
        self.write("in.ev", f"00:00:00:005 in {1e-9 / 3!r}\n00:00:01:000 in [1,2]\n00:00:02:000 in ?\n")
        outcome = self.octave(f"SHIP = '{MODELS}/ship.ma';\n{RUN}")
        digest = self.stats("run", MODELS / "ship.ma", "--seed 3")["digest"]
        self.assertRegex(outcome.stdout, rf"^weft:usage .*absent.ma.*\nweft:usage .*sead.*\nweft:usage .*2.*\n{digest}")
        self.assertIn("2 of 4 runs failed", outcome.stderr)

    def test_the_example_prints_what_the_manual_says(self):
        script, printed = re.findall(r"(?ms)^```\w+\n(.*?)^```", (ROOT / "docs/octave.md").read_text())
        for folder in "apps", "octave":
            (self.folder / folder).symlink_to(ROOT / folder)
        self.assertEqual(self.octave(script).stdout, printed)

    def test_they_keep_to_matlabs_syntax(self):
        files = list(ROOT.glob("octave/**/*.m"))
        self.assertGreater(len(files), 2)
        for path in files:
            code = re.sub(r"(?<![\w)\]}'])'(?:[^'\n]|'')*'|%.*", "", path.read_text())
            self.assertNotRegex(code, OCTAVE_ONLY, path)
