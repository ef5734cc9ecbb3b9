// The viewer's behaviour. page.c describes the frames. Names are only ever set as textContent.
"use strict";

const element = (id) => document.getElementById(id);
const about = JSON.parse(element("description").textContent);
const film = element("frames").textContent.split("\n").filter((line) => line).map((line) => {
    const split = line.indexOf(" ");
    return { time: Number(line.slice(0, split)), changes: line.slice(split + 1) };
});
const flat = about.extent.length === 1;
const rows = flat ? 1 : about.extent[0];
const columns = about.extent[flat ? 0 : 1];
const cells = about.extent.reduce((a, b) => a * b);
const layers = cells / rows / columns;
const RAMP_GROUPS = 8;
const PLOT = { left: 58, right: 430, top: 10, bottom: 242 };

const view = { frame: -1, port: about.port, layer: about.layer, timer: null, pointer: null, groups: [] };
const values = new Float64Array(rows * columns);
const bandOfCell = new Uint8Array(rows * columns);
const canvas = element("space");

function clock(ms) {
    const pad = (value, length) => String(Math.floor(value)).padStart(length, "0");
    return `${pad(ms / 3600000, 2)}:${pad(ms / 60000 % 60, 2)}:${pad(ms / 1000 % 60, 2)}:${pad(ms % 1000, 3)}`;
}

const shortNumber = (value, digits) => (Number.isNaN(value) ? "?" : String(Number(value.toPrecision(digits))));
const css = (rgb) => `rgb(${rgb.join(",")})`;

// As palette_index() in palette.c. The last two bands are for undefined values and those in no band.
function bandOf(port, value) {
    const count = port.bands.length - 2;
    let closing = count + 1;
    if (Number.isNaN(value)) return count;
    for (let i = 0; i < port.ramp; i++) {
        const { low, high } = port.bands[i];
        if (value === low || (value > low && value < high)) return i;
        if (value === high && closing > i) closing = i;
    }
    let low = port.ramp;
    let high = count;
    while (high - low > 1) {
        const middle = (low + high) >> 1;
        if (port.bands[middle].low <= value) low = middle;
        else high = middle;
    }
    return low < high ? low : closing;
}

// Applies a frame's changes to the layer and port in view, keeping `counts` of each band if given.
function applyFrame(text, counts) {
    const halves = new DataView(new ArrayBuffer(8));
    const port = about.ports[view.port];
    let at = 0;
    const varint = () => {
        for (let value = 0, scale = 1; ; scale *= 32) {
            const digit = text.charCodeAt(at++) - 63;
            value += (digit & 31) * scale;
            if (!(digit & 32)) return value;
        }
    };
    for (let index = 0; at < text.length; index++) {
        index += varint();
        const code = varint();
        if (!code) {
            halves.setUint32(4, varint());
            halves.setUint32(0, varint());
        }
        const cell = index - view.port * cells;
        if (cell < 0 || cell >= cells || cell % layers !== view.layer) continue;
        const place = (cell - view.layer) / layers;
        values[place] = code ? port.known[code - 1] : halves.getFloat64(0);
        if (counts) counts[bandOfCell[place]]--;
        bandOfCell[place] = bandOf(port, values[place]);
        if (counts) counts[bandOfCell[place]]++;
    }
}

// The legend's lines: a band each, but a ramp in a few stretches.
function makeGroups(port) {
    const count = port.bands.length - 2;
    const groups = [];
    for (let first = 0, size; first < count + 2; first += size) {
        size = first >= port.ramp && first < count ? (count - port.ramp) / RAMP_GROUPS : 1;
        const bands = port.bands.slice(first, first + size);
        const [low, high] = [bands[0].low, bands[size - 1].high];
        const range = low === high ? shortNumber(low, 8) : `${shortNumber(low, 4)} to ${shortNumber(high, 4)}`;
        groups.push({ first, bands, label: ["undefined (?)", "other"][first - count] || range, counts: [] });
    }
    return groups;
}

function countOverTime() {
    const port = about.ports[view.port];
    const counts = new Array(port.bands.length).fill(0);
    const groups = makeGroups(port);
    bandOfCell.fill(0);
    counts[0] = rows * columns;
    for (const frame of film) {
        applyFrame(frame.changes, counts);
        for (const group of groups) {
            group.counts.push(counts.slice(group.first, group.first + group.bands.length).reduce((a, b) => a + b));
        }
    }
    view.frame = film.length - 1;
    view.groups = groups.filter((group) => group.counts.some((count) => count > 0));
}

function add(parent, tag, attributes = {}, text = "") {
    const child = document.createElementNS(parent.namespaceURI, tag);
    Object.entries(attributes).forEach(([name, value]) => child.setAttribute(name, value));
    child.textContent = text;
    return parent.appendChild(child);
}

function drawLegend() {
    element("legend").textContent = "";
    for (const group of view.groups) {
        const item = add(element("legend"), "li");
        const colours = [group.bands[0], group.bands[group.bands.length - 1]].map((band) => css(band.rgb));
        add(item, "i").style.background = `linear-gradient(90deg, ${colours.join(",")})`;
        add(item, "span", {}, group.label);
        group.now = add(item, "b");
    }
}

const span = () => film[film.length - 1].time - film[0].time || 1;
const plotX = (time) => PLOT.left + (time - film[0].time) / span() * (PLOT.right - PLOT.left);

function drawPlot() {
    const plot = element("plot");
    const highest = Math.max(1, ...view.groups.map((group) => group.counts.reduce((a, b) => Math.max(a, b))));
    const unit = 10 ** Math.floor(Math.log10(highest));
    const tick = Math.max(1, unit / (highest < 2 * unit ? 5 : highest < 5 * unit ? 2 : 1));
    const top = Math.ceil(highest / tick) * tick;
    const y = (count) => PLOT.bottom - count / top * (PLOT.bottom - PLOT.top);
    plot.textContent = "";
    for (let count = 0; count <= top; count += tick) {
        add(plot, "path", { d: `M${PLOT.left} ${y(count)}H${PLOT.right}`, stroke: "#e4e8eb" });
        add(plot, "text", { x: PLOT.left - 6, y: y(count) + 4, "text-anchor": "end" }, count);
    }
    add(plot, "text", { x: PLOT.left, y: 262 }, clock(film[0].time));
    add(plot, "text", { x: PLOT.right, y: 262, "text-anchor": "end" }, clock(film[film.length - 1].time));
    for (const group of view.groups) {
        const points = group.counts.map((count, i) => `${plotX(film[i].time)},${y(count)}`).join(" ");
        const { rgb } = group.bands[group.bands.length >> 1];
        // A pale line gets a dark edge, or it would vanish on the page.
        if (Math.min(...rgb) > 190) add(plot, "polyline", { points, fill: "none", stroke: "#7c868e", "stroke-width": 3.4 });
        add(plot, "polyline", { points, fill: "none", stroke: css(rgb), "stroke-width": 2 });
    }
    add(plot, "path", { id: "cursor", stroke: "#1d2329", "stroke-dasharray": "3 3" });
}

function layerCoordinates(layer) {
    const coordinates = [];
    for (let d = about.extent.length - 1; d >= 2; d--) {
        coordinates.unshift(layer % about.extent[d]);
        layer = Math.floor(layer / about.extent[d]);
    }
    return coordinates;
}

function showReadout() {
    if (!view.pointer) return;
    const [row, column] = view.pointer;
    const position = (flat ? [column] : [row, column]).concat(layerCoordinates(view.layer));
    element("readout").textContent = `(${position.join(",")}) = ${shortNumber(values[row * columns + column], 12)}`;
}

function show(frame) {
    frame = Math.max(0, Math.min(film.length - 1, frame));
    // The first frame sets every cell, so going back is playing again from there.
    for (let i = frame < view.frame ? 0 : view.frame + 1; i <= frame; i++) applyFrame(film[i].changes);
    view.frame = frame;
    const context = canvas.getContext("2d");
    const image = context.createImageData(columns, rows);
    const pixels = new Uint32Array(image.data.buffer);
    const colours = about.ports[view.port].bands.map(({ rgb }) => new Uint32Array(Uint8Array.of(...rgb, 255).buffer)[0]);
    for (let place = 0; place < pixels.length; place++) pixels[place] = colours[bandOfCell[place]];
    context.putImageData(image, 0, 0);
    element("scrub").value = frame;
    element("time").textContent = `${clock(film[frame].time)} (${frame + 1}/${film.length})`;
    element("cursor").setAttribute("d", `M${plotX(film[frame].time)} ${PLOT.top}V${PLOT.bottom}`);
    view.groups.forEach((group) => { group.now.textContent = group.counts[frame]; });
    showReadout();
}

function choose(port, layer) {
    const frame = view.frame;
    Object.assign(view, { port, layer });
    countOverTime();
    drawLegend();
    drawPlot();
    show(frame);
}

function pause() {
    clearInterval(view.timer);
    view.timer = null;
    element("play").textContent = "Play";
}

function togglePlay() {
    if (view.timer) {
        pause();
        return;
    }
    if (view.frame === film.length - 1) show(0);
    element("play").textContent = "Pause";
    view.timer = setInterval(() => (view.frame < film.length - 1 ? show(view.frame + 1) : pause()), 1000 / about.fps);
}

function jump(frame) {
    pause();
    show(frame);
}

function offer(id, labels, chosen) {
    labels.forEach((label, value) => add(element(id), "option", { value }, label));
    element(id).value = chosen;
    element(id).onchange = () => choose(Number(element("port").value), Number(element("layer").value));
    element(`${id}-choice`).hidden = labels.length < 2;
}

function fraction(event, target) {
    const box = target.getBoundingClientRect();
    return [(event.clientY - box.top) / box.height, (event.clientX - box.left) / box.width];
}

document.title = about.name;
element("name").textContent = about.name;
element("shape").textContent = `${about.extent.join(" × ")} cells`;
Object.assign(canvas, { width: columns, height: rows });
canvas.style.width = `${Math.min(680, 680 * columns / rows)}px`;
element("scrub").max = film.length - 1;
offer("port", about.ports.map((port) => port.name), view.port);
offer("layer", Array.from({ length: layers }, (_, layer) => layerCoordinates(layer).join(",")), view.layer);
element("play").onclick = togglePlay;
element("step").onclick = () => jump(view.frame + 1);
element("back").onclick = () => jump(view.frame - 1);
element("scrub").oninput = () => jump(Number(element("scrub").value));
element("plot").onclick = (event) => {
    const x = fraction(event, element("plot"))[1] * element("plot").viewBox.baseVal.width;
    jump(film.filter((frame) => plotX(frame.time) <= x).length - 1);
};
canvas.onmousemove = (event) => {
    view.pointer = fraction(event, canvas).map((share, axis) => {
        const size = axis ? columns : rows;
        return Math.max(0, Math.min(size - 1, Math.floor(share * size)));
    });
    showReadout();
};
document.onkeydown = (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (move && !event.target.matches("input, select")) jump(view.frame + move);
};
choose(view.port, view.layer);
