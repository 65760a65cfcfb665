// The latest tick in words. It is also the belief's description for a screen reader.

import { setText } from "../lib/dom.js";
import { amplitude, count, percent, plural } from "../lib/format.js";
import { addsPattern, rmsLimitOf } from "../lib/spec.js";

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

/** What became of the reply, if there is anything to tell. */
function tellReply({ struck, lost, undone }, before) {
  const hits = struck.filter(Boolean).length;
  const noise = `Noise struck ${hits} of the reply’s ${plural(struck.length, "symbol")}`;
  if (lost && before?.lost) return "The encoder is still lost, so what it sends is static to the decoder.";
  if (lost) return hits ? `${noise}, and the encoder misheard.` : "The encoder has come to doubt an earlier reply, and is lost.";
  if (before?.lost) return `The encoder has found its way back${undone ? `, by undoing ${plural(undone, "tick")}` : ""}.`;
  return hits ? `${noise}, but the encoder heard right.` : "";
}

function tell(column, belief, spec) {
  const { bit, corrupted, stop, releases } = column;
  let arrival = bit ? `A ${bit} arrived.` : "No bit arrived.";
  if (spec.arrivals === "at-once") arrival = belief.tick === 1 ? "The whole frame arrived." : "";
  const group = addsPattern(spec) ? belief.truth?.input ?? null : null;
  const segment = rmsLimitOf(spec) ? tellWave(column, rmsLimitOf(spec)) : tellSymbol(column, group);
  let outcome = "";
  if (stop) {
    outcome = `That decides the frame${stop.wrong ? ", wrongly" : ""}${stop.delay === null ? "" : `, with a delay of ${plural(stop.delay, "tick")}`}.`;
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
  return starting ? "Starting." : "";
}

export function showStory({ status, belief, tape }) {
  if (!belief || !status) return setText("story", beforeFirstBelief(status, tape));
  const duplex = status.spec.feedback_channel;
  const column = duplex ? tape.at(-1) : tape.findLast(({ frame, tick }) => frame === belief.frame && tick === belief.tick);
  if (column?.phase === "restart") {
    return setText("story", "The decoder has heard only static. It starts afresh, and its replies spell out where.");
  }
  const when = status.spec.frame_bits ? `Frame ${count(belief.frame)}, tick` : "Tick";
  const events = column ? [tell(column, belief, status.spec), duplex && tellReply(column, tape.at(-2))] : [];
  setText("story", [`${when} ${count(belief.tick)}.`, ...events].filter(Boolean).join(" "));
}
