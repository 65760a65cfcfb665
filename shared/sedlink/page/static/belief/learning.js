// On a link that learns its channel: the estimate of the noise beside the truth, over the ticks.

import { byId, setText } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { boundOf, learns } from "../lib/spec.js";
import { Surface } from "../lib/surface.js";
import { palette } from "../lib/theme.js";

const SECONDS_SHOWN = 30;
const LEAST_TICKS_SHOWN = 240;
const FLAT_OUT_HZ = 4000;
const MOST_SAMPLES = 2000;

let history = [];
let span = LEAST_TICKS_SHOWN;

const surface = new Surface(byId("learning"), () => {
  const [left, right, top, bottom] = [30, surface.width - 8, 8, surface.height - 22];
  const highest = history.some((past) => Math.max(past.truth, past.latest) > 0.5) ? 1 : 0.5;
  const start = Math.max(history[0]?.round ?? 0, (history.at(-1)?.round ?? 0) - span);
  const xOf = (round) => left + ((right - left) * (round - start)) / span;
  const yOf = (noise) => bottom - ((bottom - top) * noise) / highest;
  for (const level of [0, highest / 2, highest]) {
    surface.line([[left, yOf(level)], [right, yOf(level)]]);
    surface.text(String(level), left - 5, yOf(level), { size: 11, align: "right" });
  }
  const curve = (field) => history.map((past) => [xOf(past.round), yOf(past[field])]);
  surface.line(curve("latest"), { colour: palette.zero, width: 1 });
  surface.line(curve("truth"), { colour: palette.ink, width: 1.5, dash: [5, 4] });
  surface.line(curve("learnt"), { colour: palette.one, width: 2.5 });
  history.forEach(({ round, frames, errors }, index) => {
    const before = history[index - 1];
    if (!before || frames === before.frames) return;
    const [mark, colour] = errors > before.errors ? ["✕", palette.bad] : ["✓", palette.good];
    surface.text(mark, xOf(round), bottom + 13, { colour, align: "center", weight: 700 });
  });
});

export function showLearning({ status, rounds: round, wire, learnt_noise: learnt, frame_noise: latest }) {
  const truth = wire?.noise ?? null;
  byId("learning-panel").hidden = !(status && learns(status.spec));
  if (byId("learning-panel").hidden) history = [];
  if (byId("learning-panel").hidden || [round, truth, learnt, latest].includes(null)) return;

  const framed = Boolean(status.spec.frame_bits);
  const errors = framed ? status.frame_errors : status.release_errors;
  span = Math.max(LEAST_TICKS_SHOWN, SECONDS_SHOWN * (status.tick_hz ?? FLAT_OUT_HZ));
  history = history.filter((past) => past.round < round && past.round >= round - span).slice(-MOST_SAMPLES);
  history.push({ round, truth, learnt, latest: framed ? latest : learnt, frames: framed ? status.frames : 0, errors });
  setText("true-name", boundOf(status.spec.channel) ? "true" : "true, on average");
  setText("true-noise", truth.toFixed(3));
  setText("learnt-noise", learnt.toFixed(3));
  setText("frame-noise", latest.toFixed(3));
  byId("frame-noise").parentElement.hidden = !framed;
  setText("learning-score", `${count(errors)} of ${count(status.frames)} ${framed ? "frames" : "bits"} wrong`);
  surface.repaint();
}
