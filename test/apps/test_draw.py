"""Pictures: text, PNG, GIF, the page, and CSV. Chromium decodes the images."""
import base64
import csv
import os
import pty
import re

import browser
from harness import MODELS, WEFT, Case, needs_plain_build

# A 1 moves along the top row of layer 0, and a 2 along the bottom row of layer 1. The port `age` counts.
MODEL = """[top] components : s
    [s] type : cell  dim : (2,3,2)  delay : transport  border : wrapped  neighbors : (0,-1,0) (0,0,0)
    neighborports : age  initialCellsValue : m.val  localtransition : r
    [r] rule : { ~out := (0,-1,0); ~age := time + 100; } 100 { t }
    """
WHITE, RED, BLUE = [255, 255, 255], [204, 0, 51], [0, 0, 200]
DRAW = "draw m.ma --log m.log --palette m.pal"
PIXELS = """const pixels = (canvas) => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const bytes = copy.getImageData(0, 0, canvas.width, canvas.height).data;
    return Array.from({ length: bytes.length / 4 }, (_, i) => [...bytes.slice(4 * i, 4 * i + 3)]);
};
"""


def frame(place, colour=RED):
    return [colour if cell == place else WHITE for cell in range(6)]


class Draw(Case):
    def setUp(self):
        super().setUp()
        self.write("m.ma", MODEL)
        self.write("m.val", "(0,0,0) = 1\n(1,0,1) = 2\n")
        self.write("m.pal", "[0.0;1.0] 255 255 255\n[1.0;2.0] 204 0 51\n[2.0;3.0] 0 0 200\n")
        self.weft("run m.ma --until 200 --log m.log")

    def decode(self, name):
        """The pixels of each frame of an image."""
        data = base64.b64encode((self.folder / name).read_bytes()).decode()
        self.write("image.html", "<body></body>")
        return browser.evaluate(self, "image.html", PIXELS + f"""
            const data = Uint8Array.from(atob("{data}"), (letter) => letter.charCodeAt(0));
            // Decoding is not a task that the virtual clock waits for, so keep that clock busy.
            const channel = new MessageChannel();
            channel.port1.onmessage = () => channel.port2.postMessage(0);
            channel.port2.postMessage(0);
            const decoder = new ImageDecoder({{ data, type: "image/{name[-3:]}" }});
            await decoder.tracks.ready;
            const frames = [];
            for (let frameIndex = 0; frameIndex < decoder.tracks.selectedTrack.frameCount; frameIndex++) {{
                const {{ image }} = await decoder.decode({{ frameIndex }});
                const canvas = new OffscreenCanvas(image.displayWidth, image.displayHeight);
                canvas.getContext("2d").drawImage(image, 0, 0);
                frames.push(pixels(canvas));
                image.close();
            }}
            channel.port1.close();
            return frames;""")

    def test_text_options(self):
        words = "--space s --width 4 --precision 1 --hide-zero --plane 2 --from 200"
        self.assertEqual(self.weft("draw m.ma -lm.log", words).stdout.splitlines(),
                         ["Time: 00:00:00:200",
                          "        0   1   2 ",
                          "    +------------+",
                          "   0|            |",
                          "   1|         2.0|",
                          "    +------------+", ""])
        text = self.weft(DRAW, "--port age --interval 150 --slice 0 --precision 0").stdout
        self.assertEqual(re.findall(r"Time: \S+:(\d+)\n.*\n.*\n +0\| +(\S+)", text)[1], ("150", "100"))

    def test_the_logs_of_classic_and_parallel_cdpp(self):
        for line in ("Mensaje I / 00:00:00:000 / Root(00) para top(01)\n"
                     "Mensaje Y / 00:00:00:100 / s(1,2,0)(13) / out /      7.50000 para s(02)\n"
                     "Mensaje Y / 00:00:00:100 / s(02) / out /      9.00000 para top(01)\n",
                     "0 / L / Y / 00:00:00:100:0 / s(1,2,0)(13) / out /      7.50000 / s(02)\n"):
            self.write("m.log", line)
            self.assertRegex(self.weft(DRAW, "--time 100 --slice 0").stdout, r"1\| +0.000 +0.000 +7.500\|")

    def test_a_png_of_one_time_and_a_gif_of_all(self):
        self.weft(DRAW, "--scale 1 --time 150 --slice 1 --output m.png")
        self.weft(DRAW, "--scale 1 --output m.gif")
        self.assertEqual(self.decode("m.png"), [frame(4, BLUE)])
        self.assertEqual(self.decode("m.gif"), [frame(0), frame(1), frame(2)])

    def test_a_run_draws_what_its_log_does(self):
        for kind in ("png", "gif", "html", "txt"):
            self.weft(DRAW, f"--output a.{kind}")
            self.weft(f"run m.ma --until 200 --palette m.pal --tile 1 --picture b.{kind}", ranks=2)
            self.assertEqual(*((self.folder / f"{name}.{kind}").read_bytes() for name in "ab"))

    def test_the_page_steps_scrubs_plays_and_picks(self):
        self.weft(DRAW, "--output m.html")
        seen = browser.evaluate(self, "m.html", PIXELS + """
            const seen = {}, space = get("space"), box = space.getBoundingClientRect();
            const set = (id, value, event) => { get(id).value = value; get(id).dispatchEvent(new Event(event)); };
            const wait = (ms) => new Promise((done) => setTimeout(done, ms));
            seen.first = pixels(space);
            get("step").click();
            seen.stepped = pixels(space);
            space.dispatchEvent(new MouseEvent("mousemove", { clientX: box.x + box.width / 2, clientY: box.y + 9 }));
            seen.readout = get("readout").textContent;
            seen.legend = [...get("legend").children].map((item) => item.lastChild.textContent);
            seen.plotted = get("plot").querySelectorAll("polyline[stroke-width='2']").length;
            set("scrub", 0, "input");
            get("play").click();
            get("play").click();
            await wait(1000);
            seen.paused = pixels(space);
            get("play").click();
            await wait(1000);
            seen.played = pixels(space);
            get("back").click();
            set("layer", 1, "change");
            seen.layer = pixels(space);
            set("port", 1, "change");
            seen.port = get("readout").textContent;
            return seen;""")
        self.assertEqual(seen, {"first": frame(0), "stepped": frame(1), "readout": "(0,1,0) = 1",
                                "legend": ["5", "1"], "plotted": 2, "paused": frame(0), "played": frame(2),
                                "layer": frame(4, BLUE), "port": "(0,1,1) = 100"})

    def test_names_stay_text(self):
        name = "s</script><img>&amp\"'"
        self.write("m.ma", MODEL.replace("components : s", f"components : {name}").replace("[s]", f"[{name}]"))
        self.weft("run m.ma --until 100 --picture m.html --csv m.csv")
        self.assertEqual(browser.evaluate(self, "m.html", 'return [get("name").textContent, document.images.length];'),
                         [name, 0])
        self.assertEqual({row["space"] for row in csv.DictReader(self.read("m.csv").splitlines())}, {name})

    def test_a_terminal_gets_progress_and_colour_and_a_pipe_neither(self):
        words = "run", MODELS / "life.ma", "--until 1000 --show"
        piped = self.weft(*words)
        self.assertNotIn("\033", piped.stdout + piped.stderr)
        for words, expected in ((words, rb"\033\[38;2;"), (["phold --until 1e9"], rb"committed \d.*efficiency.*left")):
            screen, terminal = pty.openpty()
            process = self.start(*words, stdout=terminal, stderr=terminal)
            os.close(terminal)
            shown = bytearray()
            self.wait_until(lambda: shown.extend(os.read(screen, 4096)) or re.search(expected, shown))
            self.reap(process)
            os.close(screen)

    @needs_plain_build
    def test_a_million_cells_draw_in_bounded_memory(self):
        life = self.generate("life", "--rows 1000")
        peaks = []
        for until in (300, 3000):
            run = self.start("run", life, f"--until {until} --log - --quiet")
            self.call("time", "--format %M --output peak", WEFT, "draw", life,
                      "--log - --output a.png --output a.gif --output a.html", stdin=run.stdout)
            self.finish(run)
            peaks.append(int(self.read("peak")))
        self.assertLess(peaks[1], 1.25 * peaks[0])
        self.assertLess(peaks[1], 150 * 1024)
