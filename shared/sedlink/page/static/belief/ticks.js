// The last ticks as aligned rows: arrivals, x, y and the decoder's decisions.

import { byId, setText } from "../lib/dom.js";
import { amplitude, count, plural } from "../lib/format.js";
import { addsPattern, isInstant, rmsLimitOf } from "../lib/spec.js";
import { inputColour, Surface } from "../lib/surface.js";
import { palette } from "../lib/theme.js";
import { paintReply } from "./replies.js";
import { paintScale } from "./waves.js";

// Where each row lies. The band behind the channel's rows runs from `top` to `bottom`.
const LAYOUTS = {
  symbols: { tick: 8, arrives: 30, top: 42, x: 54, y: 78, bottom: 90, decision: 108 },
  replies: { tick: 8, arrives: 30, top: 42, x: 54, y: 78, bottom: 90, reply: 136, decision: 154 },
  waves: { tick: 8, arrives: 30, top: 42, bottom: 162, decision: 180 },
};
const SPOKEN_TICKS = 8;

let latest = { tape: [], status: null, decided: null };
let rows = LAYOUTS.symbols;

const surface = new Surface(byId("tape"), () => {
  const { tape, status } = latest;
  const left = surface.narrow ? 60 : 72;
  const step = rows.x && tape.some(({ x, y }) => Math.max(x, y) > 9) ? 26 : 17;
  const columns = tape.slice(-Math.floor((surface.width - left) / step));
  const xOf = (index) => surface.width - (columns.length - index - 0.5) * step;
  const endless = status && !status.spec.frame_bits;

  surface.text("tick", 0, rows.tick, { size: 11 });
  surface.text("bit in", 0, rows.arrives);
  surface.text(endless ? "released" : "frame", 0, rows.decision);
  surface.box(left, rows.top, surface.width - left, rows.bottom - rows.top, palette.rule, 0.3);

  const unheard = columns.findIndex(({ phase }) => phase === "unheard");
  if (unheard >= 0) paintFlight(xOf(unheard) - step / 2, columns.length - unheard);
  const paintCrossing = rows.x ? nameRows() : paintScale(surface, left, rows.top, rows.bottom, rmsLimitOf(status.spec));
  columns.forEach((column, index) => {
    paintArrival(column, xOf(index), step);
    paintCrossing(column, xOf(index), step);
    if (rows.reply) paintReply(surface, column, xOf(index), step, rows.bottom + 2, rows.reply);
  });
  paintRestarts(columns, xOf, step);
  if (endless) {
    columns.forEach(({ releases }, index) => paintReleases(releases, xOf(index)));
    return;
  }
  let first = 0;
  columns.forEach((column, index) => {
    const next = columns[index + 1];
    if (next?.frame === column.frame && isRestart(next) === isRestart(column) && !column.stop) return;
    if (column.phase !== "ignored" && !isRestart(column)) paintFrame(column, xOf(first) - step / 2, xOf(index) + step / 2, step);
    first = index + 1;
  });
});

const verdictColour = (wrong) => (wrong === null ? palette.muted : wrong ? palette.bad : palette.good);
const isRestart = (column) => column?.phase === "restart";

/** The ticks on which the decoder ignores y, and tells the encoder where it begins again. */
function paintRestarts(columns, xOf, step) {
  columns.forEach((column, index) => {
    if (!isRestart(column)) return;
    surface.box(xOf(index) - step / 2, rows.decision - 9, step, 6, palette.more);
    if (isRestart(columns[index + 1]) || !isRestart(columns[index - 2])) return;
    surface.text("restart", xOf(index) + step / 2, rows.decision + 10, { colour: palette.more, weight: 600, align: "right" });
  });
}

function symbol(words, x, y, colour, weight = 400) {
  surface.text(String(words), x, y + 1, { colour, weight, align: "center", size: 13, font: palette.mono });
}

/** The ticks that were sent without their feedback. The belief above is that of the one before. */
function paintFlight(left, ticks) {
  surface.box(left, rows.top, surface.width - left, rows.bottom - rows.top, palette.more, 0.18);
  surface.line([[left, 18], [left, rows.bottom]], { colour: palette.more, width: 1.5 });
  const style = { colour: palette.more, weight: 600, align: "right", size: 11, halo: true };
  surface.text(`${ticks} in flight`, surface.width - 2, rows.decision + 24, style);
}

function paintArrival({ tick, bit }, at, step) {
  if (tick === 1 || (tick > 0 && tick % (tick < 1000 ? 5 : 10) === 0)) {
    const align = at > surface.width - 24 && tick > 99 ? "right" : "center";
    surface.text(count(tick), align === "right" ? at + step / 2 : at, rows.tick, { size: 10, align });
  }
  if (bit && latest.status.spec.arrivals === "at-once") surface.text("all", at, rows.arrives, { colour: palette.ink, size: 11, align: "center" });
  else if (bit) symbol(bit, at, rows.arrives, palette.ink, 700);
  else surface.mark(0, at, rows.arrives, 1, palette.border);
}

/** Returns the painter of one tick. */
function nameRows() {
  surface.text("sent x", 0, rows.x);
  surface.text("got y", 0, rows.y);
  if (rows.reply) surface.text("reply", 0, rows.bottom + 17);
  return paintSymbols;
}

function paintSymbols({ phase, x, y, corrupted }, at, step) {
  if (phase === "ignored" && x === null) for (const row of [rows.x, rows.y]) symbol("–", at, row, palette.muted);
  if (x === null) return;
  // With the public pattern added, x is no longer the number of a group.
  symbol(x, at, rows.x, addsPattern(latest.status.spec) ? palette.ink : inputColour(x));
  if (y === null) return symbol("?", at, rows.y, palette.more);
  if (corrupted) surface.box(at - step / 2 + 1, rows.y - 10, step - 2, 20, palette.bad);
  symbol(y, at, rows.y, corrupted ? palette.panel : palette.ink, corrupted ? 700 : 400);
}

/** A line under the frame's ticks. Its thick end is the delay. */
function paintFrame({ frame, stop }, left, right, step) {
  const y = rows.decision - 6;
  surface.line([[left + 2, y], [right - 1, y]], { colour: palette.border, dash: stop ? [] : [3, 3] });
  let verdict = "";
  if (stop) {
    const colour = verdictColour(stop.wrong);
    const arrived = Math.max(left, right - Math.max(stop.delay, 0.2) * step);
    surface.box(arrived, y - 3, right - arrived, 6, colour);
    surface.line([[right, 18], [right, y + 24]], { colour: palette.border });
    verdict = stop.wrong === null ? "… decided" : `${stop.wrong ? "✕ wrong" : "✓ right"}, delay ${stop.delay}`;
    if (right - left < 110) verdict = verdict[0];
    surface.text(verdict, right - 5, y + 16, { colour, align: "right", weight: 600 });
  }
  const name = `frame ${count(frame)}`;
  if (right - left > 7 * (name.length + verdict.length) + 14) surface.text(name, left + 6, y + 16);
}

function paintReleases(releases, at) {
  const { decided } = latest;
  const crowded = releases.length > 3;
  releases.slice(0, crowded ? 2 : 3).forEach(({ position, wrong }, index) => {
    const bit = decided?.bits[position - decided.first_bit] ?? "?";
    symbol(wrong ? "✕" : bit, at, rows.decision - 4 + 13 * index, verdictColour(wrong), 700);
  });
  if (crowded) surface.text(`+${releases.length - 2}`, at, rows.decision + 24, { size: 10, align: "center" });
}

function describe(tape) {
  const columns = tape.filter(({ x, phase }) => x !== null && phase === "heard").slice(-SPOKEN_TICKS);
  const unheard = tape.filter(({ phase }) => phase === "unheard").length;
  const flight = unheard ? ` ${plural(unheard, "tick")} in flight.` : "";
  const lost = tape.some(({ struck }) => struck) ? ` The encoder was lost on ${tape.filter((column) => column.lost).length} of the last ${tape.length} ticks.` : "";
  if (!columns.length) return flight.trim() || "No ticks yet.";
  const row = (field) => columns.map((column) => (rows.x ? column[field] : amplitude(column[field]))).join(" ");
  const corrupted = columns.filter((column) => column.corrupted).length;
  return `Up to tick ${columns.at(-1).tick}: sent ${row("x")}, got ${row("y")}${rows.x ? `, ${plural(corrupted, "symbol")} corrupted` : ""}.${flight}${lost}`;
}

export function showTicks(state) {
  latest = state;
  const spec = state.status?.spec;
  const layout = spec?.feedback_channel ? "replies" : spec && rmsLimitOf(spec) ? "waves" : "symbols";
  rows = LAYOUTS[layout];
  // Amplitudes and replies are what such a link is watched for, so they come first.
  document.querySelector("main").classList.toggle("tape-first", layout !== "symbols");
  surface.canvas.style.height = `${rows.decision + 30}px`;
  surface.canvas.ariaLabel = describe(state.tape);
  setText("tape-caption", rows.x ? "boxed where noise struck." : "which is the amplitude plus noise.");
  byId("key-waves").hidden = layout !== "waves";
  byId("key-replies").hidden = layout !== "replies";
  byId("key-late").hidden = !spec || isInstant(spec) || layout === "replies";
  byId("key-pattern").hidden = !spec || !addsPattern(spec);
  surface.repaint();
}
