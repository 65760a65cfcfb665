// The second view. The proxy runs both pendulums; this passes on the controls and shows each tick.

import { PENDULUM } from "../catalogue.js";
import { byId, forgetOutages, onKeys, reporting, setNote, setText } from "../lib/dom.js";
import { Feed } from "../lib/feed.js";
import { percent } from "../lib/format.js";
import { Slider } from "../lib/slider.js";
import { Panel } from "./panel.js";

const { tickHz, period, frameBits, firstNoise, mostNoise, replySymbols, fallenDegrees } = PENDULUM;

const panels = { stream: new Panel("stream"), frames: new Panel("frames") };
// Each connection starts new pendulums, so the visitor's settings are kept here.
const settings = { noise: firstNoise, back_noise: 0, paused: false };
let refusal = null;
// The share of the latest ticks that took too long.
let slowness = 0;

function set(changes) {
  Object.assign(settings, changes);
  setText("pause", settings.paused ? "Run" : "Pause");
  byId("frames-back").hidden = !settings.back_noise;
  if (feed.open) feed.send(settings);
}

for (const [field, id, none] of [["noise", "noise", "none"], ["back_noise", "back-noise", "perfect"]]) {
  const describe = (level) => (level ? `${percent(level)} of the symbols flip` : none);
  const slider = new Slider(id, { describe, send: (level) => set({ [field]: level }) });
  slider.input.max = mostNoise;
  slider.show(settings[field], describe(settings[field]));
}

function show(state) {
  // A refusal is followed by the end of its connection.
  const trouble = state ? state.detail : refusal ?? "the proxy is down. Reconnecting…";
  refusal = state?.detail;
  setNote("trouble", trouble);
  if (!trouble) forgetOutages();
  byId("starting").hidden = !state?.starting;
  slowness += (Boolean(state?.slow) - slowness) / 8;
  byId("slow").hidden = slowness < 0.4;
  byId("advice").hidden = !byId("slow").hidden;
  for (const [name, pendulum] of Object.entries(state?.pendulums ?? {})) panels[name].show(pendulum, state.push);
}

const feed = new Feed(show, () => set({}));

const [left, right] = [-1, 1].map((push) => reporting("control-error", () => feed.send({ push })));
const pause = () => set({ paused: !settings.paused });
byId("push-left").addEventListener("click", left);
byId("push-right").addEventListener("click", right);
byId("pause").addEventListener("click", pause);
onKeys({ a: left, d: right, p: pause });
for (const rod of document.querySelectorAll(".rod")) {
  rod.addEventListener("click", ({ offsetX }) => (offsetX < rod.clientWidth / 2 ? right : left)());
}

setText("frame-bits", String(frameBits));
setText(
  "facts",
  `Both are 1 m long, get the same pushes, and count as fallen at ${fallenDegrees}°. Each has a channel of ${tickHz} ticks a ` +
    `second, and its sensor gives a bit every ${period} ticks. Both links know only that at most ${percent(mostNoise)} of the symbols flip. ` +
    `On a noisy way back, the stream’s decoder replies to each output with ${replySymbols} symbols.`,
);
feed.follow("/v1/page/pendulum");
