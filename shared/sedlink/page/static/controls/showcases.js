// Links that show one thing each, a click away. All visitors share them.

import { atEncoder, atProxy, call } from "../lib/api.js";
import { onPress } from "../lib/dom.js";
import { chooseLink } from "../lib/shown.js";
import { linkExists, postRandomBits, SHORT_STORY } from "./links.js";

const SHOWCASES = {
  "page-learning": { spec: { channel: "bsc-upto:0.5", frame_bits: 16 }, tick_hz: 20 },
  "page-far-away": { spec: { feedback: "late:6" }, tick_hz: 6, round_trip_ms: 1000 },
  "page-amplitudes": {
    spec: { channel: "awgn:-1", arrivals: "at-once", frame_bits: 4, stop: "deadline:12", epsilon: 1e-9 },
    tick_hz: 3,
  },
  "page-way-back": {
    spec: { channel: "bsc:0.05", feedback_channel: "bsc:0.1", feedback_symbols: 3, frame_bits: 16, arrivals: "bernoulli:0.4" },
    tick_hz: 10,
  },
};

async function open(id) {
  const { spec, tick_hz, round_trip_ms } = SHOWCASES[id];
  if (!linkExists(id)) {
    const json = { id, spec: { ...SHORT_STORY, ...spec }, tick_hz };
    // Another visitor may have been quicker.
    await call("POST", atEncoder(), { json }).catch((error) => error.status === 409 || Promise.reject(error));
    if (round_trip_ms) await call("PATCH", atProxy(id), { json: { round_trip_ms } });
  }
  const { queued_bits: queued } = await call("PATCH", atEncoder(id), { json: { paused: false } });
  if (!queued) await postRandomBits(id);
  chooseLink(id);
}

for (const id of Object.keys(SHOWCASES)) {
  onPress(id.replace("page", "show"), "control-error", () => open(id));
}
