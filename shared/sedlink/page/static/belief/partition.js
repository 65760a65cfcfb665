// Shows which strings were in which group: by cuts where each group is one stretch of the line,
// and otherwise by a band along each row, which can follow any partition.

import { CODES } from "../catalogue.js";
import { amplitude } from "../lib/format.js";
import { deadlineOf } from "../lib/spec.js";
import { clamp, inputColour, signInput } from "../lib/surface.js";
import { palette } from "../lib/theme.js";

const BAND_HEIGHT = 8;
// A crowded row is pooled into this many columns.
export const COLUMNS = 96;

/** What can truthfully be said of the groups in a picture, and how to show them. */
export function describePartition({ cuts, leader_input: leader, rows, amplitudes }, spec) {
  if (amplitudes && deadlineOf(spec)) {
    const labels = rows.flatMap(({ length, marks }) => marks.map(([offset, , input]) => ({ length, offset, value: amplitudes[input] })));
    return { words: "each string has its amplitude: the likelier, the quieter", cuts: [], labels };
  }
  if (amplitudes && leader !== null) {
    const rest = Object.keys(amplitudes).find((input) => Number(input) !== leader);
    return { words: `one string alone is sent as ${amplitude(amplitudes[leader])}, and all the rest as ${amplitude(amplitudes[rest])}`, cuts: [] };
  }
  if (amplitudes && cuts.length) return { words: "each group has its amplitude", cuts, amplitudes };
  if (leader !== null) return { words: `one string alone is group ${leader}`, cuts: [] };
  if (CODES[spec.code]?.byPosition === false) return { words: "split by probability, not by position", cuts: [], bands: true };
  if (cuts.length) return { words: cuts.length > 1 ? "the cuts" : "the cut", cuts };
  const groups = new Set(rows.flatMap(({ marks }) => marks.map(([, , input]) => input)));
  const words = groups.size > 1 ? "the bands show each length’s groups" : "one group is left, or they merged";
  return { words, cuts: [], bands: groups.size > 1 };
}

/** Where a column holds several groups, they share the band's height as they share its mass. */
export function paintBands(surface, { rows, window }, area) {
  for (const { length, pooled, marks } of rows) {
    const half = (pooled ? window.cells / COLUMNS : 2 ** (window.depth - length)) / 2;
    const inside = marks.filter(([offset]) => offset >= 0 && offset <= window.cells);
    for (const [offset, column] of Map.groupBy(inside, ([at]) => at)) {
      const [left, right] = [area.x(offset - half), area.x(offset + half)];
      const scale = BAND_HEIGHT / column.reduce((sum, [, mass]) => sum + mass, 0);
      let top = area.y(length) - BAND_HEIGHT / 2;
      for (const [, mass, input] of column) {
        surface.box(left, top, right - left, mass * scale, inputColour(input), 0.35);
        top += mass * scale;
      }
    }
  }
}

/** Each group's amplitude above its stretch, where there is room. */
function paintAmplitudes(surface, cuts, amplitudes, area) {
  const edges = [area.left - area.margin, ...cuts.map(({ offset }) => area.x(offset)), area.right + area.margin];
  let free = 0;
  [cuts[0].left, ...cuts.map(({ right }) => right)].forEach((input, index) => {
    const [x, value] = [(edges[index] + edges[index + 1]) / 2, amplitudes[input]];
    if (x < free) return;
    free = x + 40;
    surface.text(amplitude(value), x, 8, { colour: inputColour(signInput(value)), align: "center", weight: 600 });
  });
}

export function paintCuts(surface, { cuts, words, amplitudes, labels = [] }, area) {
  labels.forEach(({ length, offset, value }, index) => {
    const x = area.x(offset);
    const y = area.y(length) + area.radius(1) + 18 + 13 * (index % Math.ceil((40 * labels.length) / area.width));
    const style = { colour: inputColour(signInput(value)), align: "center" };
    surface.text(amplitude(value), x, y, style);
  });
  let middle = (area.left + area.right) / 2;
  for (const { offset, left, right } of cuts) {
    const x = area.x(offset);
    surface.line([[x, 17], [x, area.bottom]], { colour: palette.ink, width: 1.25, dash: [5, 4] });
    if (cuts.length > 1 || amplitudes) continue;
    middle = clamp(x, 100, surface.width - 100);
    surface.text(`← group ${left}`, middle - 32, 8, { align: "right", colour: inputColour(left) });
    surface.text(`group ${right} →`, middle + 32, 8, { colour: inputColour(right) });
  }
  if (amplitudes) paintAmplitudes(surface, cuts, amplitudes, area);
  else surface.text(words, middle, 8, { colour: palette.ink, align: "center", weight: 600 });
}
