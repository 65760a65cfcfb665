// Paints one picture of the belief, as the camera sees it.

import { percent } from "./format.js";
import { clamp, inputColour } from "./surface.js";
import { palette } from "./theme.js";

const SKYLINE_TOP = 20;
const SKYLINE_BASE = 62;
// Branches closer together than this many pixels would only tint the ground.
const FINEST_BRANCH = 7;

export function paintBelief(surface, picture, shot, massOf) {
  const area = layOut(surface, shot);
  const marks = picture.rows.flatMap((row) =>
    row.marks.map(([offset, mass, input]) => ({
      x: area.x(offset),
      y: area.y(row.length),
      mass: massOf(row, offset, mass),
      input,
    })),
  );
  paintLengths(surface, picture, shot, area);
  surface.within(area.left, SKYLINE_BASE + 1, area.width, area.bottom - SKYLINE_BASE, () => {
    paintBranches(surface, picture, shot, area);
    if (picture.truth) paintTruePath(surface, picture, shot, area);
  });
  surface.within(area.left, 0, area.width, surface.height, () => {
    paintSkyline(surface, marks, area);
    paintCuts(surface, picture, area);
    surface.pen.globalAlpha = 0.88;
    for (const { x, y, mass, input } of marks.sort((a, b) => b.mass - a.mass)) {
      surface.mark(input, x, y, area.radius(mass));
    }
  });
  if (picture.truth) paintTruth(surface, picture.truth, marks, area);
}

function layOut(surface, shot) {
  const left = surface.narrow ? 36 : 52;
  const right = surface.width - (surface.narrow ? 40 : 96);
  const bottom = surface.height - 18;
  const top = SKYLINE_BASE + 6;
  const rowHeight = (bottom - top) / (shot.bottom - shot.top + 1);
  const fullRadius = Math.min(38, (right - left) / 11);
  return {
    left,
    right,
    top,
    bottom,
    rowHeight,
    width: right - left,
    x: (offset) => left + ((right - left) * (offset - shot.left)) / (shot.right - shot.left),
    y: (length) => top + (length - shot.top + 0.5) * rowHeight,
    radius: (mass) => Math.max(0.9, fullRadius * Math.sqrt(mass)),
  };
}

/** The labels of both axes, and on the right the mass of each length. */
function paintLengths(surface, { rows }, shot, area) {
  const { left, right, bottom } = area;
  surface.text("length", 0, SKYLINE_BASE - 6, { size: 11 });
  surface.text(surface.narrow ? "mass" : "mass by length", surface.width, SKYLINE_BASE - 6, {
    size: 11,
    align: "right",
  });
  const footing = surface.height - 6;
  surface.text("← next bit 0", left, footing, { size: 11 });
  surface.text("next bit 1 →", right, footing, { size: 11, align: "right" });
  surface.text("position on the line", (left + right) / 2, footing, { size: 11, align: "center" });
  surface.within(0, area.top, surface.width, bottom - area.top, () => {
    for (const { length, mass } of rows) {
      const y = area.y(length);
      const likely = mass >= 0.005;
      const colour = likely ? palette.ink : palette.muted;
      surface.text(String(length), left - 8, y, { align: "right", colour, size: length > 999 ? 10 : 12 });
      if (!likely) continue;
      if (!surface.narrow) surface.box(right + 10, y - 4, 1 + 44 * mass, 8, palette.border);
      surface.text(percent(Number(mass.toFixed(2))), surface.width, y, { size: 11, align: "right" });
    }
  });
}

/** The middle of the string of `length` that covers `offset`. */
function nodeAt({ depth, phase }, length, offset) {
  const width = 2 ** (depth - length);
  return (Math.floor((phase + offset) / width) + 0.5) * width - phase;
}

function branch(pen, area, length, parent, child) {
  const [fromX, toX] = [area.x(parent), area.x(child)];
  const [fromY, toY] = [area.y(length - 1), area.y(length)];
  pen.moveTo(fromX, fromY);
  pen.bezierCurveTo(fromX, (fromY + toY) / 2, toX, (fromY + toY) / 2, toX, toY);
}

/** The lengths whose branches are neither too fine to see nor above the digits that are known. */
function* branchLengths({ window }, shot, longest) {
  const first = Math.max(Math.floor(shot.top), window.depth - Math.log2(window.period) + 1);
  for (let length = first; length <= longest; length++) yield length;
}

function paintBranches(surface, picture, shot, area) {
  const { pen } = surface;
  const { window } = picture;
  pen.beginPath();
  for (const length of branchLengths(picture, shot, picture.rows.at(-1).length)) {
    const width = 2 ** (window.depth - length);
    if (area.x(width) - area.x(0) < FINEST_BRANCH) break;
    const start = nodeAt(window, length, shot.left) - width;
    for (let child = start; child < shot.right + width; child += width) {
      branch(pen, area, length, nodeAt(window, length - 1, child), child);
    }
  }
  pen.strokeStyle = palette.rule;
  pen.lineWidth = 1;
  pen.stroke();
}

function paintTruePath(surface, picture, shot, area) {
  const { pen } = surface;
  const { window, truth } = picture;
  if (truth.offset < shot.left || truth.offset > shot.right) return;
  pen.beginPath();
  for (const length of branchLengths(picture, shot, Math.min(truth.length, shot.bottom + 1))) {
    const ancestor = (of) => nodeAt(window, of, truth.offset);
    branch(pen, area, length, ancestor(length - 1), ancestor(length));
  }
  pen.strokeStyle = palette.ink;
  pen.lineWidth = 1.5;
  pen.stroke();
}

/** The mass over position alone: all lengths added up. */
function paintSkyline(surface, marks, area) {
  const step = surface.narrow ? 5 : 8;
  const columns = new Map();
  for (const { x, mass, input } of marks) {
    const column = Math.round(x / step);
    const masses = columns.get(column) ?? columns.set(column, new Map()).get(column);
    masses.set(input, (masses.get(input) ?? 0) + mass);
  }
  const totals = [...columns.values()].map((masses) => [...masses.values()].reduce((a, b) => a + b));
  const scale = (SKYLINE_BASE - SKYLINE_TOP) / Math.max(0.05, ...totals);
  for (const [column, masses] of columns) {
    let base = SKYLINE_BASE;
    for (const [input, mass] of masses) {
      base -= mass * scale;
      surface.box((column - 0.5) * step + 1, base, step - 2, mass * scale, inputColour(input), 0.75);
    }
  }
  surface.line([[area.left, SKYLINE_BASE + 0.5], [area.right, SKYLINE_BASE + 0.5]], {
    colour: palette.border,
  });
}

function paintCuts(surface, { cuts, rows }, area) {
  const inputLeftOf = (cut) => rows.flatMap((row) => row.marks).find((mark) => mark[0] < cut)?.[2];
  for (const cut of cuts) {
    const x = area.x(cut);
    surface.line([[x, 16], [x, area.bottom]], { colour: palette.ink, width: 1.25, dash: [5, 4] });
    if (cuts.length > 1) continue;
    surface.text("the cut", x, 7, { align: "center", colour: palette.ink, weight: 600 });
    const left = inputLeftOf(cut);
    const right = rows.flatMap((row) => row.marks).find((mark) => mark[2] !== left)[2];
    surface.text(`← x = ${left}`, x - 32, 7, { align: "right", colour: inputColour(left), weight: 600 });
    surface.text(`x = ${right} →`, x + 32, 7, { colour: inputColour(right), weight: 600 });
  }
  if (cuts.length === 1) return;
  const words = cuts.length ? "the cuts" : "split by probability, not by position";
  surface.text(words, (area.left + area.right) / 2, 7, { align: "center", colour: palette.ink });
}

/** A ring round the true string, or a pointer at the edge when the decoder is looking elsewhere. */
function paintTruth(surface, truth, marks, area) {
  const [trueX, trueY] = [area.x(truth.offset), area.y(truth.length)];
  const x = clamp(trueX, area.left, area.right);
  const y = clamp(trueY, area.top + 4, area.bottom - 4);
  const style = { colour: palette.ink, weight: 600, halo: true };
  const onRight = x > area.right - 130;
  const align = onRight ? "right" : "left";
  if (x !== trueX || y !== trueY) {
    const arrow = x === trueX ? (trueY < y ? "↑" : "↓") : trueX < x ? "←" : "→";
    const words = onRight ? `true string, out of view ${arrow}` : `${arrow} true string, out of view`;
    surface.text(words, x, y, { ...style, align });
    return;
  }
  const own = marks.find((mark) => mark.y === y && Math.abs(mark.x - x) <= area.width / 190);
  const radius = area.radius(own?.mass ?? 0) * (own?.input ? 1.25 : 1) + 5;
  const { pen } = surface;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.strokeStyle = palette.ink;
  pen.lineWidth = 2;
  pen.stroke();
  const labelX = x + (onRight ? -1 : 1) * (0.8 * radius + 6);
  surface.text("true string", labelX, y - 0.6 * radius - 7, { ...style, align });
}
