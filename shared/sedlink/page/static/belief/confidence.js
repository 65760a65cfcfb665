// How sure the decoder is, on a scale of log-odds, where evidence adds up in equal steps.
// Frames show it over the ticks, and the endless stream over its next bits.

import { byId, setText } from "../lib/dom.js";
import { count, percent, small } from "../lib/format.js";
import { deadlineOf } from "../lib/spec.js";
import { clamp, Surface } from "../lib/surface.js";
import { palette } from "../lib/theme.js";

const TICKS_SHOWN = 40;
const BITS_SHOWN = 16;
const LOWEST = -2.5;
// A chance nearer to 1 than this cannot be told from 1.
const HIGHEST = 15;

const FRAME_CAPTION = "The chance of the best complete frame. The decoder stops at the line.";
const DEADLINE_CAPTION = "The chance of the best complete frame. The decoder decides at the deadline, however sure it is.";
const STREAM_CAPTION = "The chance that the best guess is right up to each bit. At the line, a bit is released.";

const logOdds = (chance) => clamp(Math.log10(chance / (1 - chance)), LOWEST, HIGHEST);

let history = [];
let spec = null;
// In the endless stream, how many of the belief's prefixes the decoder has released.
let released = 0;

const promisedLevel = () => Math.min(HIGHEST, -Math.log10(spec.epsilon));

/** `progress` is the evidence as a multiple of what stopping needs, which places the line. */
function stopLevel({ confidence, progress }) {
  if (spec.stop !== "sure" || confidence <= 0.5 || confidence >= 1 || !progress) {
    return promisedLevel();
  }
  return clamp(logOdds(confidence) - Math.log10(progress), 0, HIGHEST);
}

function nameOf(level) {
  if (level <= 0) return `${[50, 10, 1][-level]}\u202f%`;
  if (level <= 5) return `${(100 - 10 ** (2 - level)).toFixed(Math.max(0, level - 2))}\u202f%`;
  return `1 − ${small(10 ** -level)}`;
}

/** Draws the scale and any line, and returns where a share of the width and a chance lie. */
function paintScale(line, name) {
  const highest = Math.max(line ?? 0, promisedLevel()) + 2;
  const [left, right, top, bottom] = [58, surface.width - 8, 10, surface.height - 28];
  const yOf = (level) => bottom - ((bottom - top) * (Math.min(level, highest) - LOWEST)) / (highest - LOWEST);
  const stride = Math.ceil((26 * (highest - LOWEST)) / (bottom - top));
  for (let level = -2 + (2 % stride); level <= highest; level += stride) {
    surface.line([[left, yOf(level)], [right, yOf(level)]]);
    surface.text(nameOf(level), left - 6, yOf(level), { size: 10.5, align: "right" });
  }
  const ends = line === null ? [[right, top], [right, bottom]] : [[left, yOf(line)], [right, yOf(line)]];
  surface.line(ends, { colour: palette.good, width: 2 });
  const [x, align] = spec.frame_bits && line !== null ? [left + 2, "left"] : [right - 4, "right"];
  surface.text(name, x, ends[1][1] - 10, { colour: palette.good, weight: 600, halo: true, align });
  return (share, chance) => [left + (right - left) * share, yOf(logOdds(chance))];
}

const footnote = (words) => surface.text(words, surface.width, surface.height - 6, { size: 11, align: "right" });

function paintFrame(last) {
  // On the last tick `progress` is cut off at 1, so the line stays where it was.
  const line = stopLevel(last.progress < 1 ? last : (history.at(-2) ?? last));
  const deadline = deadlineOf(spec);
  const place = deadline ? paintScale(null, `deadline: tick ${deadline}`) : paintScale(line, "stop");
  const start = deadline ? 0 : Math.max(0, last.tick - TICKS_SHOWN);
  const curve = (field) => history.map((past) => place((past.tick - start) / (deadline ?? TICKS_SHOWN), past[field]));
  surface.line(curve("likeliest_string"), { colour: palette.muted, dash: [2, 3], width: 1.25 });
  surface.line(curve("confidence"), { colour: palette.ink, width: 2 });
  surface.mark(0, ...curve("likeliest_string").at(-1), 2.5, palette.muted);
  surface.mark(0, ...curve("confidence").at(-1), 4.5, last.progress >= 1 ? palette.good : palette.ink);
  footnote("dotted: the best string of any length");
}

function paintStream({ prefixes, frame: firstBit, settled }) {
  const place = paintScale(promisedLevel(), "release");
  const chances = prefixes.slice(-BITS_SHOWN);
  const points = chances.map((chance, index) => place((index + 0.5) / BITS_SHOWN, chance));
  surface.line(points, { colour: palette.ink, width: 1.5 });
  points.forEach((point, index) => {
    const sure = prefixes.length - chances.length + index < released;
    surface.mark(0, ...point, sure ? 4 : 2.5, sure ? palette.good : palette.ink);
  });
  const last = firstBit + settled + prefixes.length;
  if (chances.length) footnote(`bits ${count(last - chances.length + 1)} to ${count(last)}; large dots are out`);
}

const surface = new Surface(byId("confidence"), () => {
  if (history.length) (spec.frame_bits ? paintFrame : paintStream)(history.at(-1));
});

function reading(belief) {
  if (!belief || !spec) return ["–", "no belief yet"];
  if (deadlineOf(spec) && belief.tick >= deadlineOf(spec)) return [percent(belief.confidence), "✓ decided at the deadline"];
  if (spec.frame_bits) {
    return [percent(belief.confidence), belief.progress >= 1 ? "✓ sure enough to stop" : "for the best complete frame"];
  }
  return [percent(belief.prefixes[released] ?? 0), "for the next bit to release"];
}

export function showConfidence({ status, belief, decided }) {
  spec = status?.spec;
  if (belief && decided?.bits !== undefined) {
    released = decided.first_bit + decided.bits.length - belief.frame - belief.settled;
  }
  history = history.filter(
    ({ frame, tick }) =>
      spec && frame === belief?.frame && tick < belief.tick && tick >= belief.tick - TICKS_SHOWN,
  );
  if (belief && spec) history.push(belief);
  const [value, note] = reading(belief);
  setText("confidence-caption", spec && !spec.frame_bits ? STREAM_CAPTION : spec && deadlineOf(spec) ? DEADLINE_CAPTION : FRAME_CAPTION);
  setText("confidence-value", value);
  setText("confidence-note", note);
  surface.repaint();
}
