// A sharp canvas that repaints when its size or the theme changes, and the strokes all charts share.

import { palette } from "./theme.js";

export const inputColour = (input) => [palette.zero, palette.one][input] ?? palette.more;

/** The input whose colour and shape an amplitude takes: below zero, above it, or silence. */
export const signInput = (amplitude) => (amplitude < 0 ? 0 : amplitude > 0 ? 1 : 2);

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export class Surface {
  #queued = false;

  /** `paint` is called with this surface, cleared, at most once per screen refresh. */
  constructor(canvas, paint) {
    this.canvas = canvas;
    this.paint = paint;
    this.pen = canvas.getContext("2d");
    this.width = this.height = 0;
    new ResizeObserver(([{ contentRect }]) => {
      this.width = contentRect.width;
      this.height = contentRect.height;
      canvas.width = Math.round(this.width * devicePixelRatio);
      canvas.height = Math.round(this.height * devicePixelRatio);
      this.#paintNow();
    }).observe(canvas);
    document.addEventListener("themechange", () => this.repaint());
  }

  get narrow() {
    return this.width < 560;
  }

  repaint() {
    if (this.#queued) return;
    this.#queued = true;
    requestAnimationFrame(() => {
      this.#queued = false;
      this.#paintNow();
    });
  }

  #paintNow() {
    if (!this.width) return;
    const scale = this.canvas.width / this.width;
    this.pen.setTransform(scale, 0, 0, scale, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.paint(this);
  }

  /** `halo` clears the ground behind the letters. */
  text(words, x, y, options = {}) {
    const { colour = palette.muted, align = "left", size = 12, weight = 400 } = options;
    const { pen } = this;
    pen.font = `${weight} ${size}px ${options.font ?? palette.sans}`;
    pen.textAlign = align;
    pen.textBaseline = "middle";
    if (options.halo) {
      pen.strokeStyle = palette.panel;
      pen.lineWidth = 5;
      pen.lineJoin = "round";
      pen.strokeText(words, x, y);
    }
    pen.fillStyle = colour;
    pen.fillText(words, x, y);
  }

  line(points, { colour = palette.rule, width = 1, dash = [] } = {}) {
    const { pen } = this;
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.lineJoin = "round";
    pen.setLineDash(dash);
    pen.stroke();
    pen.setLineDash([]);
  }

  box(x, y, width, height, colour, opacity = 1) {
    this.pen.globalAlpha = opacity;
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
    this.pen.globalAlpha = 1;
  }

  /** A disc for input 0, a diamond for 1 and a square for the rest, all of the disc's area. */
  mark(input, x, y, radius, colour = inputColour(input)) {
    const { pen } = this;
    pen.beginPath();
    if (input === 0) {
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    } else if (input === 1) {
      const reach = radius * Math.sqrt(Math.PI / 2);
      for (const [dx, dy] of [[1, 0], [0, 1], [-1, 0], [0, -1]]) {
        pen.lineTo(x + dx * reach, y + dy * reach);
      }
    } else {
      const side = radius * Math.sqrt(Math.PI);
      pen.rect(x - side / 2, y - side / 2, side, side);
    }
    pen.fillStyle = colour;
    pen.fill();
  }

  /** Runs `draw` with everything outside the rectangle protected. */
  within(x, y, width, height, draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(x, y, width, height);
    this.pen.clip();
    draw();
    this.pen.restore();
  }
}
