// The latest tick in words. It is also the belief's description for a screen reader.

import { setText } from "../lib/dom.js";
import { amplitude, count, percent, plural } from "../lib/format.js";
import { boundOf, rmsLimitOf } from "../lib/spec.js";

// Amplitudes, as multiples of the root of the power limit.
const WHISPER = 0.3;
const SHOUT = 2.5;

function tellWave({ x, y }, rmsLimit) {
  const loudness = Math.abs(x) / rmsLimit;
  const verb = loudness < WHISPER ? "whispered" : loudness > SHOUT ? "shouted" : "sent";
  return `The encoder ${x ? `${verb} ${amplitude(x)}` : "kept silent"}, and ${amplitude(y)} came out.`;
}

function tellSymbol({ x, y, corrupted }, group) {
  const sent = `The encoder sent ${x}${group === null ? "" : ` for group ${group}`}`;
  if (corrupted) return `${sent}, but noise made it ${y}.`;
  return `${sent}${x === y ? ", and it got through" : `, and ${y} came out`}.`;
}

function tell(column, belief, spec) {
  const { bit, corrupted, stop, releases } = column;
  let arrival = bit ? `A ${bit} arrived.` : "No bit arrived.";
  if (spec.arrivals === "at-once") arrival = belief.tick === 1 ? "The whole frame arrived." : "";
  const group = boundOf(spec.channel) ? belief.truth?.input ?? null : null;
  const segment = rmsLimitOf(spec) ? tellWave(column, rmsLimitOf(spec)) : tellSymbol(column, group);
  let outcome = "";
  if (stop) {
    outcome = `That decides the frame${stop.wrong ? ", wrongly" : ""}, with a delay of ${plural(stop.delay, "tick")}.`;
  } else if (releases.length) {
    outcome = `The decoder is now sure enough to release ${plural(releases.length, "bit")}.`;
  } else if (belief.truth) {
    const turn = corrupted ? "The decoder is misled for now, and gives" : "The decoder now gives";
    outcome = `${turn} the true string ${percent(belief.truth.mass)}.`;
  }
  return `${arrival} ${segment} ${outcome}`.trim();
}

function beforeFirstBelief(status, tape) {
  if (tape.length) return "The first ticks are in flight.";
  const starting = status?.state === "running" && status.queued_bits;
  return starting ? "Starting. A code is compiled on its first use, which takes some seconds." : "";
}

export function showStory({ status, belief, tape }) {
  if (!belief || !status) return setText("story", beforeFirstBelief(status, tape));
  const column = tape.findLast(({ frame, tick }) => frame === belief.frame && tick === belief.tick);
  const when = status.spec.frame_bits ? `Frame ${count(belief.frame)}, tick` : "Tick";
  setText("story", `${when} ${count(belief.tick)}. ${column ? tell(column, belief, status.spec) : ""}`);
}
