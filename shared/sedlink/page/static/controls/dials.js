// A dial turns one number of a channel. Its level rises with the noise, up to the most there can be.

import { decibels } from "../lib/format.js";

const chances = (max) => ({ min: 0, max: Math.floor(200 * max + 1e-9) / 200, step: 0.005 });

// Which number each family turns, and how far. Beyond the point where y says nothing of x, a channel
// gets better again. A negative `sign` marks decibels of signal.
const FAMILIES = {
  bsc: () => ({ place: 0, range: chances(0.5) }),
  bac: ([other]) => ({ place: 1, range: chances(Math.min(0.9, 1 - other)) }),
  qsc: ([symbols]) => ({ place: 1, range: chances(Math.min(0.9, 1 - 1 / symbols)) }),
  gilbert: () => ({ place: 1, range: chances(0.5) }),
  "gilbert-erasure": () => ({ place: 1, range: chances(1) }),
  biawgn: ([db]) => ({ place: 0, sign: -1, range: { min: Math.min(-12, -db), max: Math.max(12, 6 - db), step: 0.5 } }),
  awgn: ([db]) => ({ place: 0, sign: -1, range: { min: -db - 10, max: 10 - db, step: 0.5 } }),
};

/** A peak belongs to the code, and a bound to its assumptions. The true channel has neither. */
const asTrue = (name) => name.replace("bsc-upto", "bsc").replace(/^(awgn:.*),.*/, "$1");

function namedDial(name) {
  const [family, text] = asTrue(name).split(":");
  const numbers = text.split(",").map(Number);
  const { place, range, sign = 1 } = FAMILIES[family]?.(numbers) ?? { place: numbers.length - 1, range: chances(0.9) };
  const channelAt = (level) => `${family}:${numbers.with(place, sign * level)}`;
  return {
    range,
    channelAt,
    levelOf(channel) {
      const [its, own = ""] = asTrue(String(channel)).split(":");
      const values = own.split(",").map(Number);
      return `${its}:${values}` === channelAt(sign * values[place]) ? sign * values[place] : NaN;
    },
    describe: (level) => (sign < 0 ? decibels(-level) : String(level)),
  };
}

/** The dial of a matrix is the chance that the output is replaced by a random one. */
function matrixDial(matrix) {
  const uniform = 1 / matrix[0].length;
  const entries = matrix.flat();
  const telling = entries.indexOf(entries.reduce((a, b) => Math.max(a, b)));
  return {
    range: { min: 0, max: 1, step: 0.01 },
    channelAt: (level) => matrix.map((row) => row.map((p) => p + level * (uniform - p))),
    levelOf: (channel) =>
      Array.isArray(channel)
        ? (entries[telling] - channel.flat()[telling]) / (entries[telling] - uniform)
        : NaN,
    describe: (level) => `+${level.toFixed(2)}`,
  };
}

/** The dial for a channel of a spec, or null for a general chain. */
export function dialOf(channel) {
  if (channel.states) return null;
  return Array.isArray(channel) ? matrixDial(channel) : namedDial(channel);
}
