// The link's clock: its speed, pause and single steps.

import { atEncoder, call } from "../lib/api.js";
import { byId, onKeys, onPress, reporting, setText } from "../lib/dom.js";
import { plural } from "../lib/format.js";
import { shownStatus } from "../lib/shown.js";
import { Slider } from "../lib/slider.js";

const SPEEDS_HZ = [0.5, 1, 2, 3, 4, 6, 10, 20, 50, 200, 1000, null];

const describe = (hz) => (hz === null ? "flat out" : `${plural(hz, "tick")} a second`);
const patch = (json) => call("PATCH", atEncoder(shownStatus().id), { json });

const speed = new Slider("speed", {
  describe: (position) => describe(SPEEDS_HZ[position]),
  send: (position) => patch({ tick_hz: SPEEDS_HZ[position] }),
});

const togglePause = () => patch({ paused: !shownStatus().paused });
const step = reporting("control-error", () => call("POST", atEncoder(shownStatus().id, "/step")));

onPress("pause", "control-error", togglePause);
byId("step").addEventListener("click", step);
onKeys({ p: () => byId("pause").click(), s: step });

export function showClock(status) {
  if (!status) return;
  // The free clock follows the wall clock, so it cannot run flat out.
  speed.input.max = SPEEDS_HZ.length - (status.clock === "free" ? 2 : 1);
  const position = SPEEDS_HZ.findIndex((hz) => (hz ?? Infinity) >= (status.tick_hz ?? Infinity));
  speed.show(position, describe(status.tick_hz));
  setText("pause", status.paused ? "Run" : "Pause");
}
