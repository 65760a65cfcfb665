// The latest tick in words. It is also the belief's description for a screen reader.

import { setText } from "../lib/dom.js";
import { count, percent, plural } from "../lib/format.js";
import { boundOf } from "../lib/spec.js";

function tell({ bit, x, y, corrupted, stop, releases }, belief, spec) {
  const arrival = bit ? `A ${bit} arrived.` : "No bit arrived.";
  const group = boundOf(spec.channel) ? belief.truth?.input ?? null : null;
  const sent = `The encoder sent ${x}${group === null ? "" : ` for group ${group}`}`;
  const segment = corrupted
    ? `${sent}, but noise made it ${y}.`
    : `${sent}${x === y ? ", and it got through" : `, and ${y} came out`}.`;
  let outcome = "";
  if (stop) {
    outcome = `That decides the frame${stop.wrong ? ", wrongly" : ""}, with a delay of ${plural(stop.delay, "tick")}.`;
  } else if (releases.length) {
    outcome = `The decoder is now sure enough to release ${plural(releases.length, "bit")}.`;
  } else if (belief.truth) {
    const turn = corrupted ? "The decoder is misled for now, and gives" : "The decoder now gives";
    outcome = `${turn} the true string ${percent(belief.truth.mass)}.`;
  }
  return `${arrival} ${segment} ${outcome}`;
}

function beforeFirstBelief(status, tape) {
  if (tape.length) return "The first ticks are in flight.";
  const starting = status?.state === "running" && status.queued_bits;
  return starting ? "Starting. A code is compiled on its first use, which can take a minute." : "";
}

export function showStory({ status, belief, tape }) {
  if (!belief || !status) return setText("story", beforeFirstBelief(status, tape));
  const column = tape.findLast(({ frame, tick }) => frame === belief.frame && tick === belief.tick);
  const when = status.spec.frame_bits ? `Frame ${count(belief.frame)}, tick` : "Tick";
  setText("story", `${when} ${count(belief.tick)}. ${column ? tell(column, belief, status.spec) : ""}`);
}
