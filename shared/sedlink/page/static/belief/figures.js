// Delay, rate, errors and the size of the belief.

import { byId, setText } from "../lib/dom.js";
import { count, decibels, plural, small } from "../lib/format.js";
import { deadlineOf, rmsLimitOf } from "../lib/spec.js";
import { Surface } from "../lib/surface.js";
import { palette } from "../lib/theme.js";

const CAPTIONS = {
  frame: "A frame’s delay is the number of ticks from the arrival of its last bit to the decision.",
  bit: "A bit’s delay is the number of ticks from its arrival to its release.",
};

let latest = { delays: [], mean: null, unit: "frame" };

const surface = new Surface(byId("delays"), () => {
  const { mean, unit } = latest;
  const [left, top, bottom] = [30, 24, surface.height - 8];
  const step = surface.narrow ? 10 : 14;
  const delays = latest.delays.slice(-Math.floor((surface.width - left) / step));
  const highest = 2 * Math.ceil(Math.max(8, mean ?? 0, ...delays.map(({ delay }) => delay)) / 2);
  const yOf = (delay) => bottom - ((bottom - top) * Math.max(0, delay)) / highest;
  surface.text(`Delay of the latest ${unit}s, in ticks`, 0, 7, { size: 11 });
  for (const level of [0, highest / 2, highest]) {
    surface.line([[left, yOf(level)], [surface.width, yOf(level)]]);
    surface.text(count(level), left - 6, yOf(level), { size: 11, align: "right" });
  }
  delays.forEach(({ delay, wrong }, index) => {
    const [x, y] = [left + (index + 0.5) * step, yOf(delay)];
    const colour = wrong ? palette.bad : palette.zero;
    surface.line([[x, bottom], [x, y]], { colour, width: 2 });
    if (wrong) surface.text("✕", x, y, { colour, align: "center", weight: 700, halo: true });
    else surface.mark(0, x, y, 3, colour);
  });
  if (mean === null) return;
  surface.line([[left, yOf(mean)], [surface.width, yOf(mean)]], { colour: palette.ink, dash: [5, 4] });
  surface.text("- - mean    ✕ wrong", surface.width, 7, { size: 11, align: "right" });
});

export function showFigures({ status, delays, belief }) {
  const unit = status && !status.spec.frame_bits ? "bit" : "frame";
  latest = { delays, mean: status?.mean_delay ?? null, unit };
  surface.repaint();
  const spoken = delays.slice(-8).map(({ delay }) => delay).join(", ") || "none yet";
  surface.canvas.ariaLabel = `Delays of the latest ${unit}s: ${spoken}`;
  setText("figures-caption", `${CAPTIONS[unit]} Capacity bounds the long-run rate.`);
  setText("sets-value", belief ? count(belief.type_sets) : "–");
  if (!status) return;

  const { frames, capacity, spec } = status;
  const errors = unit === "bit" ? status.release_errors : status.frame_errors;
  setText("delay-value", status.mean_delay?.toFixed(1) ?? "–");
  setText("delay-note", frames ? `ticks, over ${plural(frames, unit)}` : `no ${unit} decided yet`);
  setText("rate-value", status.rate?.toFixed(3) ?? "–");
  setText("rate-note", `bits a tick; capacity is ${capacity.toFixed(3)}`);
  setText("errors-value", count(errors));
  const wrong = unit === "bit" ? "wrong on release" : "wrong";
  const allowed = frames ? `, which allows ${small(spec.epsilon * frames)} on average` : "";
  const limit = rmsLimitOf(spec);
  const promise = deadlineOf(spec) && !limit ? "a deadline on this channel promises no ε" : `ε is ${small(spec.epsilon)}${allowed}`;
  setText("errors-note", `${wrong}; ${promise}`);

  byId("energy").hidden = !limit;
  if (!limit) return;
  const spent = (db) => (typeof db === "number" ? decibels(db) : "–");
  setText("energy-value", spent(status.ebn0_db));
  setText("energy-note", `power: an SNR of ${spent(status.snr_db)}, where the spec allows ${decibels(20 * Math.log10(limit))}`);
}
