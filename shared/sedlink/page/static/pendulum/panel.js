// One pendulum: the rod, how it is doing, and its angle over the last seconds.

import { PENDULUM } from "../catalogue.js";
import { byId, setText } from "../lib/dom.js";
import { plural } from "../lib/format.js";
import { clamp, Surface } from "../lib/surface.js";
import { palette } from "../lib/theme.js";

const { tickHz, fallenDegrees } = PENDULUM;
const SECONDS_SHOWN = 15;
const TICKS_SHOWN = SECONDS_SHOWN * tickHz;
const PUSH_SHOWN_TICKS = 10;
const TRAIL_TICKS = 12;
// The angular acceleration, in rad/s², at which the torque's arrow is half as long as it can be.
const MIDDLING_INPUT = 10;

const radians = (degrees) => (degrees * Math.PI) / 180;

export class Panel {
  #ticks = [];
  #falls = 0;
  #slips = 0;

  constructor(name) {
    this.name = name;
    this.surfaces = [
      new Surface(byId(`${name}-rod`), (surface) => this.#paintRod(surface)),
      new Surface(byId(`${name}-history`), (surface) => this.#paintHistory(surface)),
    ];
  }

  get #colour() {
    return this.name === "stream" ? palette.zero : palette.one;
  }

  show(pendulum, push) {
    // The proxy counts from 0 again on each connection.
    this.#falls += Math.max(0, pendulum.falls - (this.#ticks.at(-1)?.falls ?? 0));
    this.#slips += pendulum.misheard && !this.#ticks.at(-1)?.misheard;
    this.#ticks = [...this.#ticks.slice(1 - TICKS_SHOWN), { ...pendulum, push }];
    const { fallen, upright_ticks: upright } = pendulum;
    const widest = Math.max(...this.#ticks.map(({ degrees }) => Math.abs(degrees)));
    setText(`${this.name}-state`, fallen ? "✕ Fallen" : `Up for ${Math.floor(upright / tickHz)} s`);
    byId(`${this.name}-state`).classList.toggle("bad", fallen);
    const slips = this.#slips ? `; misheard ${plural(this.#slips, "time")}` : "";
    setText(`${this.name}-note`, `${plural(this.#falls, "fall")}; tilt up to ${Math.min(widest, fallenDegrees).toFixed(0)}°${slips}`);
    for (const surface of this.surfaces) surface.repaint();
  }

  #paintRod(surface) {
    const { width, height } = surface;
    const [x, y] = [width / 2, height - 16];
    const length = Math.min(y - 22, (x - 20) / Math.sin(radians(fallenDegrees)));
    const at = (degrees, radius = length) => [x + radius * Math.sin(radians(degrees)), y - radius * Math.cos(radians(degrees))];
    const arc = (from, to, radius) => Array.from({ length: 33 }, (_, step) => at(from + ((to - from) * step) / 32, radius));
    surface.line(arc(-fallenDegrees, fallenDegrees, length));
    for (const limit of [-fallenDegrees, 0, fallenDegrees]) surface.line([[x, y], at(limit)], { dash: [3, 5] });
    surface.line([[0, y + 12], [width, y + 12]], { colour: palette.border });
    surface.line([[x - 12, y + 12], [x, y], [x + 12, y + 12]], { colour: palette.border, width: 2 });

    const { degrees = 0, input = 0, fallen = false } = this.#ticks.at(-1) ?? {};
    const tilt = (angle) => clamp(angle, -fallenDegrees, fallenDegrees);
    const bob = clamp(length / 14, 7, 18);
    surface.pen.globalAlpha = 0.12;
    for (const past of this.#ticks.slice(-TRAIL_TICKS)) surface.mark(0, ...at(tilt(past.degrees)), bob, this.#colour);
    surface.pen.globalAlpha = 1;
    surface.line([[x, y], at(tilt(degrees))], { colour: fallen ? palette.bad : palette.ink, width: bob / 3.5 });
    surface.mark(0, ...at(tilt(degrees)), bob, fallen ? palette.bad : this.#colour);
    surface.mark(0, x, y, bob / 2.5, palette.ink);

    // The motor acts in kicks, so the arrow is the strongest of the last few.
    const kick = this.#ticks.slice(-PENDULUM.period).reduce((a, b) => (Math.abs(b.input) > Math.abs(a) ? b.input : a), input);
    const [sweep, radius] = [(80 * kick) / (Math.abs(kick) + MIDDLING_INPUT), length / 4];
    if (!fallen && Math.abs(sweep) > 1) {
      const style = { colour: palette.muted, width: 2 };
      const back = sweep - (Math.sign(sweep) * 300) / radius;
      surface.line(arc(0, sweep, radius), style);
      surface.line([at(back, radius - 4), at(sweep, radius), at(back, radius + 4)], style);
    }
    if (!fallen && this.#ticks.slice(-PUSH_SHOWN_TICKS).some((past) => past.misheard)) {
      surface.text(surface.width < 300 ? "misheard" : "the encoder misheard", 0, 8, { colour: palette.bad, weight: 600, halo: true });
    }
    const push = this.#ticks.slice(-PUSH_SHOWN_TICKS).findLast((past) => past.push)?.push;
    if (push && !fallen) {
      const [bobX, bobY] = at(tilt(degrees));
      surface.text(push > 0 ? "→" : "←", bobX - push * (bob + 16), bobY, { colour: palette.ink, size: 24, align: "center" });
    }
  }

  #paintHistory(surface) {
    const [left, right, top, bottom] = [30, surface.width - 6, 8, surface.height - 24];
    const yOf = (degrees) => (top + bottom) / 2 - ((bottom - top) / 2) * clamp(degrees / fallenDegrees, -1, 1);
    const xOf = (index) => right - ((right - left) * (this.#ticks.length - 1 - index)) / TICKS_SHOWN;
    for (const level of [-fallenDegrees, 0, fallenDegrees]) {
      surface.line([[left, yOf(level)], [right, yOf(level)]]);
      surface.text(`${Math.abs(level)}°`, left - 5, yOf(level), { size: 11, align: "right" });
    }
    const key = this.#slips && surface.width >= 300 ? "; shaded, the encoder is lost" : "";
    surface.text(`last ${SECONDS_SHOWN} s; | is a push${key}`, right, surface.height - 6, { size: 11, align: "right" });
    let run = [];
    this.#ticks.forEach(({ degrees, fallen, push, misheard }, index) => {
      const point = [xOf(index), yOf(degrees)];
      if (misheard) surface.box(xOf(index - 1), top, point[0] - xOf(index - 1), bottom - top, palette.bad, 0.3);
      if (push) surface.line([[point[0], top], [point[0], bottom]], { colour: palette.border });
      if (!fallen) return run.push(point);
      if (!run.length) return;
      surface.line([...run, point], { colour: this.#colour, width: 1.5 });
      surface.text("✕", ...point, { colour: palette.bad, weight: 700, align: "center" });
      run = [];
    });
    surface.line(run, { colour: this.#colour, width: 1.5 });
  }
}
