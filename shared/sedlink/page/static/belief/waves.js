// The ticks of an `awgn` link: each amplitude as a bar, and each output as a ring, on one scale.

import { amplitude } from "../lib/format.js";
import { clamp, inputColour, signInput } from "../lib/surface.js";
import { palette } from "../lib/theme.js";

/**
 * Paints the scale between `top` and `bottom`, and returns the painter of one tick. The scale is
 * fixed, so that a shout does not flatten the rest. What lies beyond it is written out.
 */
export function paintScale(surface, left, top, bottom, rmsLimit) {
  const reach = Math.ceil(Math.hypot(2 * rmsLimit, 2));
  const middle = (top + bottom) / 2;
  const yOf = (value) => middle - ((bottom - top - 8) / 2) * clamp(value / reach, -1, 1);
  const across = (value, style) => surface.line([[left, yOf(value)], [surface.width, yOf(value)]], style);
  across(0, { colour: palette.border });
  for (const sign of [-1, 1]) {
    across(sign * rmsLimit, { colour: palette.border, dash: [2, 4] });
    surface.text(`${sign < 0 ? "−" : "+"}${reach}`, left - 4, yOf(sign * reach), { size: 10, align: "right" });
  }
  surface.text("▮ sent x", 0, middle - 9);
  surface.text("○ got y", 0, middle + 9);

  return ({ x, y }, at) => {
    if (x === null) return;
    const [from, to] = [Math.min(middle, yOf(x)), Math.max(middle, yOf(x))];
    surface.box(at - 4.5, from - 0.75, 9, to - from + 1.5, inputColour(signInput(x)));
    if (y !== null) {
      const { pen } = surface;
      pen.beginPath();
      pen.arc(at, yOf(y), 2.5, 0, 2 * Math.PI);
      pen.strokeStyle = palette.ink;
      pen.lineWidth = 1;
      if (Math.abs(y) <= reach) pen.stroke();
      else surface.text(y > 0 ? "∧" : "∨", at, yOf(y), { colour: palette.ink, size: 10, align: "center" });
    }
    if (Math.abs(x) > reach) {
      const style = { colour: palette.ink, size: 10, weight: 600, align: "center", halo: true };
      surface.text(amplitude(x), Math.min(at, surface.width - 13), yOf(x) + 13 * Math.sign(x), style);
    }
  };
}
