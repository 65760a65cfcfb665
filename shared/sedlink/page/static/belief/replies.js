// The tape's row for a noisy way back: what struck each reply, and when the encoder was lost.

import { palette } from "../lib/theme.js";

const MOST_IN_A_COLUMN = 5;

/** Paints one tick's reply between `top` and `bottom`. The last 14 pixels are for the going back. */
export function paintReply(surface, { struck, lost, undone }, at, step, top, bottom) {
  if (lost) surface.box(at - step / 2, top, step, bottom - top, palette.bad, 0.2);
  const across = Math.ceil(struck.length / MOST_IN_A_COLUMN);
  const down = Math.ceil(struck.length / across);
  const gap = Math.min(7, (bottom - top - 14) / down);
  const arm = across > 2 ? 1.5 : 2.25;
  struck.forEach((hit, index) => {
    const x = at + (Math.floor(index / down) - (across - 1) / 2) * ((step - 3) / across);
    const y = (top + bottom - 14) / 2 + ((index % down) - (down - 1) / 2) * gap;
    if (!hit) return surface.mark(0, x, y, 1.2, palette.border);
    for (const lean of [-arm, arm]) surface.line([[x - arm, y - lean], [x + arm, y + lean]], { colour: palette.bad, width: 1.5 });
  });
  if (undone && !lost) {
    surface.text(`↩${undone}`, at + step / 2, bottom - 7, { colour: palette.good, size: 11, weight: 700, align: "right" });
  }
}
