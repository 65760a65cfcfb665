// A slider that changes something on a service, and otherwise shows the service's value.

import { byId, reporting, setText } from "./dom.js";

// States that were already on their way must not pull the thumb back.
const HOLD_MS = 800;

export class Slider {
  #touchedAtMs = -Infinity;
  #sending = false;

  /** `describe(value)` labels a position, and `send(value)` applies it. */
  constructor(id, { describe, send }) {
    this.input = byId(id);
    this.input.addEventListener("input", () => {
      this.#touchedAtMs = performance.now();
      this.#label(describe(this.input.valueAsNumber));
      this.#sendLatest(send);
    });
  }

  /** One request at a time, so that the last position is the one that stays. */
  async #sendLatest(send) {
    if (this.#sending) return;
    this.#sending = true;
    let sent;
    while (sent !== this.input.valueAsNumber) {
      sent = this.input.valueAsNumber;
      await reporting("control-error", () => send(sent))();
    }
    this.#sending = false;
  }

  /** Whether the visitor's value is newer than the service's. */
  get held() {
    return this.#sending || performance.now() - this.#touchedAtMs < HOLD_MS;
  }

  show(value, words) {
    if (this.held) return;
    this.input.value = value;
    this.#label(words);
  }

  #label(words) {
    setText(`${this.input.id}-value`, words);
    this.input.ariaValueText = words;
  }
}
