// The true noise of each way, and bursts of it. The two ends keep assuming the channel of their spec.

import { atProxy, call } from "../lib/api.js";
import { byId, onPress } from "../lib/dom.js";
import { shownStatus } from "../lib/shown.js";
import { Slider } from "../lib/slider.js";
import { boundOf } from "../lib/spec.js";
import { clamp } from "../lib/surface.js";
import { dialOf } from "./dials.js";

const BURST_TICKS = 100;
const BURST_S = [1, 10];

function describe(stated, level) {
  if (Number.isNaN(level)) return "another channel";
  const dial = dialOf(stated);
  const bound = boundOf(stated);
  if (bound) return `${level}, ${level > bound ? "above" : "within"} ${bound}`;
  const assumed = dial.levelOf(stated);
  const remark = Math.abs(level - assumed) < 1e-9 ? "as assumed" : `not ${dial.describe(assumed)}`;
  return `${dial.describe(level)}, ${remark}`;
}

// One after another, so that a burst cannot overtake the dial.
let changing = Promise.resolve();
function change(json) {
  const path = atProxy(shownStatus().id);
  const send = () => call("PATCH", path, { json });
  return (changing = changing.then(send, send));
}

/** The dial and the burst button for the channel that a spec calls `field`. */
class Noise {
  #level = NaN;

  constructor(field, sliderId, buttonId) {
    this.field = field;
    this.button = byId(buttonId);
    this.slider = new Slider(sliderId, {
      describe: (level) => describe(this.#stated, level),
      send: (level) => change({ [field]: dialOf(this.#stated).channelAt((this.#level = level)) }),
    });
    onPress(buttonId, "control-error", () => this.#strike());
  }

  get #stated() {
    return shownStatus().spec[this.field];
  }

  /** The bound of `bsc-upto`, or else the dial's far end. There is none if the noise is there already. */
  get #burstLevel() {
    return [Number(boundOf(this.#stated)), dialOf(this.#stated).range.max].find((level) => level > this.#level);
  }

  /** The proxy ends the burst, or a second click does. */
  async #strike() {
    if (this.button.ariaPressed === "true") return change({ burst_s: 0 });
    if (this.#burstLevel === undefined) return;
    const burst_s = clamp(BURST_TICKS / (shownStatus().tick_hz ?? Infinity), ...BURST_S);
    await change({ [this.field]: dialOf(this.#stated).channelAt(this.#burstLevel), burst_s });
  }

  show({ status, wire }) {
    const [{ input }, stated] = [this.slider, status?.spec[this.field]];
    const dial = stated && dialOf(stated);
    const bursting = this.field in (wire?.after_burst ?? {});
    this.button.ariaPressed = String(bursting);
    input.disabled = this.button.disabled = !dial;
    if (!dial) return this.slider.show(0, stated ? "no dial for a chain" : "");
    const level = dial.levelOf(wire?.[this.field] ?? stated);
    if (!this.slider.held) this.#level = level;
    this.button.disabled = !bursting && this.#burstLevel === undefined;
    Object.assign(input, { ...dial.range, max: Math.max(dial.range.max, level || -Infinity) });
    this.slider.show(level, describe(stated, level));
  }
}

const ways = [new Noise("channel", "noise", "burst"), new Noise("feedback_channel", "back-noise", "back-burst")];

export function showNoise(state) {
  for (const way of ways) way.show(state);
}
