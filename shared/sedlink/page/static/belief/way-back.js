// On a link with noisy feedback: whether the encoder is in step with the decoder.

import { byId, setText } from "../lib/dom.js";
import { percent, plural } from "../lib/format.js";

function stateOf({ status, tape }) {
  if (status.waiting) return "Waiting";
  if (!tape.length) return "–";
  return tape.at(-1).lost ? "✕ The encoder is lost" : "✓ In step";
}

export function showWayBack(state) {
  const { status, tape } = state;
  byId("way-back").hidden = !status?.spec.feedback_channel;
  if (byId("way-back").hidden) return;
  setText("reply-symbols", plural(status.spec.feedback_symbols, "symbol"));
  setText("back-state", stateOf(state));
  byId("back-state").classList.toggle("bad", Boolean(status.waiting || tape.at(-1)?.lost));
  const share = `lost on ${percent(status.lost_share ?? 0)} of ticks so far`;
  setText("back-note", status.waiting ? "it goes on when the wire is back" : share);
}
