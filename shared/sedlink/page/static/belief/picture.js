// The belief: strings as nodes of a binary tree, by position across and length down.

import { between, conversion, shotOf } from "./camera.js";
import { byId, setText } from "../lib/dom.js";
import { magnification, plural } from "../lib/format.js";
import { paintBelief } from "./paint.js";
import { describePartition } from "./partition.js";
import { signInput, Surface } from "../lib/surface.js";

const LONGEST_GLIDE_MS = 450;
const KEYS = {
  groups: ["group 0", "group 1", "higher groups"],
  amplitudes: ["sent below zero", "sent above zero", "silent"],
};
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

let picture = null;
let partition = null;
let glide = null;
let shot = null;
let shownAtMs = 0;

const surface = new Surface(byId("belief"), () => {
  if (!picture) return;
  const elapsed = glide ? Math.min(1, (performance.now() - shownAtMs) / glide.durationMs) : 1;
  const share = elapsed * elapsed * (3 - 2 * elapsed);
  shot = glide ? between(glide.from, shotOf(picture), share) : shotOf(picture);
  const massOf = (row, offset, mass) => {
    if (share === 1 || row.pooled || offset < 0 || offset > picture.window.cells) return mass;
    const before = glide.masses.get(keyOf(row, offset)) ?? 0;
    return before + (mass - before) * share;
  };
  paintBelief(surface, picture, partition, shot, massOf);
  if (elapsed < 1) surface.repaint();
});

const keyOf = (row, offset) => `${row.length} ${Math.round(offset * 64)}`;

/** Only neighbouring ticks are blended, so a fast link costs one painting per sample. */
function planGlide(next) {
  const follows = picture && shot && next.tick > picture.tick && next.tick - picture.tick <= 2;
  const convert = follows && !stillness.matches && conversion(picture, next);
  if (!convert) return null;
  const masses = picture.rows.flatMap((row) =>
    row.marks.map(([offset, mass]) => [keyOf(row, convert(offset)), mass]),
  );
  return {
    from: { ...shot, left: convert(shot.left), right: convert(shot.right) },
    masses: new Map(masses),
    durationMs: Math.min(LONGEST_GLIDE_MS, 0.8 * (performance.now() - shownAtMs)),
  };
}

function showZoom(shown, frameBits) {
  const { depth, cells } = shown?.window ?? { depth: 0, cells: 1 };
  const bits = Math.max(0, Math.round(depth - Math.log2(cells)));
  const zoom = bits ? `${plural(bits, "bit")} deep, ${magnification(bits)}` : "the whole line";
  setText("zoom", shown ? `Zoom: ${zoom}` : "");
  Object.assign(byId("depth"), { hidden: !(shown && frameBits), max: frameBits ?? 1, value: bits });
}

/** Of the many amplitudes, a mark shows only the sign. The cuts' labels have the rest. */
function bySign(belief) {
  const signed = ([offset, mass, input]) => [offset, mass, signInput(belief.amplitudes[input])];
  return { ...belief, rows: belief.rows.map((row) => ({ ...row, marks: row.marks.map(signed) })) };
}

export function showBelief({ belief, status }) {
  const next = belief?.amplitudes ? bySign(belief) : belief;
  if (!next || next.frame !== picture?.frame || next.tick !== picture.tick) {
    glide = next && status?.tick_hz ? planGlide(next) : null;
    shownAtMs = performance.now();
  }
  picture = next;
  partition = next && describePartition(belief, status?.spec ?? {});
  setText("partition", partition?.words ?? "");
  showZoom(next, status?.spec.frame_bits);
  KEYS[next?.amplitudes ? "amplitudes" : "groups"].forEach((words, input) => setText(`key-${["zero", "one", "more"][input]}`, words));
  byId("key-more").hidden = !next?.rows.some((row) => row.marks.some((mark) => mark[2] > 1));
  surface.repaint();
}
