// The channel's latency, which the proxy adds half each way, and what it costs the link.

import { atProxy, call } from "../lib/api.js";
import { byId, setText } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { shownStatus } from "../lib/shown.js";
import { Slider } from "../lib/slider.js";
import { isInstant } from "../lib/spec.js";

const TIMES_MS = [0, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000];

const describe = (ms) => (ms ? `+${count(ms)} ms` : "none added");

const slider = new Slider("round-trip", {
  describe: (position) => describe(TIMES_MS[position]),
  send: (position) => call("PATCH", atProxy(shownStatus().id), { json: { round_trip_ms: TIMES_MS[position] } }),
});
slider.input.max = TIMES_MS.length - 1;

export function showRoundTrip({ status, wire }) {
  const added = wire?.round_trip_ms ?? 0;
  slider.input.disabled = !status;
  const measured = status?.round_trip_ms;
  byId("trip-note").hidden = !measured || (!added && isInstant(status.spec) && !status.hints.length);
  if (!status) return;
  slider.show(TIMES_MS.findLastIndex((ms) => ms <= added), describe(added));
  setText("trip-note", [`Feedback takes ${count(Math.round(measured))} ms`, ...status.hints].join("; "));
}
