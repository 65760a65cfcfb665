// The race of the codes. The proxy runs it, and removes its links when this socket closes.

import { CODES, RACERS } from "../catalogue.js";
import { hangUp, openSocket } from "../lib/api.js";
import { byId, element, onPress, setText } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { shownStatus } from "../lib/shown.js";
import { isInstant, rmsLimitOf } from "../lib/spec.js";
import { Surface } from "../lib/surface.js";
import { palette } from "../lib/theme.js";

const NO_RACE = { frames: 0, results: {}, refused: {} };

let race = NO_RACE;

const total = (frames, field) => frames.reduce((sum, frame) => sum + frame[field], 0);

function paintLane(surface, frames) {
  const y = surface.height / 2;
  surface.line([[0, y], [surface.width, y]], { dash: [2, 4] });
  if (!frames.length) return;
  // Scaled to where the slowest code is heading, so the lanes grow to the right.
  const slowest = Math.max(...Object.values(race.results).map((lane) => total(lane, "ticks")));
  const scale = (surface.width - 8) / ((slowest * race.frames) / frames.length);
  let x = 1;
  for (const { ticks, delay, wrong } of frames) {
    const [arrived, stopped] = [x + (ticks - Math.max(0, delay)) * scale, x + ticks * scale];
    surface.line([[x, y], [arrived, y]], { colour: palette.border, width: 1.5 });
    surface.box(arrived, y - 8, Math.max(1.5, stopped - arrived), 16, palette.zero);
    if (wrong) surface.text("✕", stopped, y, { colour: palette.bad, weight: 700, halo: true });
    x = stopped;
  }
}

const lanes = Object.keys(CODES).map((code) => {
  const [item, score, canvas] = [element("li"), element("output"), element("canvas")];
  item.id = `racer-${code}`;
  score.ariaLive = "off";
  canvas.ariaHidden = "true";
  const [name, summary] = [element("b"), element("span")];
  item.append(name, summary, score, canvas);
  byId("racers").append(item);
  const surface = new Surface(canvas, () => paintLane(surface, race.results[code] ?? []));
  return { code, item, name, summary, score, surface };
});

/** The code of `spec` joins the usual ones. */
function lineUp(spec) {
  for (const { code, item, name } of lanes) {
    item.hidden = code !== spec.code && !RACERS.includes(code);
    const own = code === spec.code;
    const setting = [
      !isInstant(spec) && (own ? spec.feedback : "instant"),
      spec.feedback_channel && (own ? "noisy feedback" : "perfect feedback"),
      rmsLimitOf(spec) && !own && "±1 at the same power",
    ];
    name.textContent = [code, ...setting].filter(Boolean).join(", ");
  }
  show(NO_RACE);
}

function show(next) {
  race = next;
  for (const { code, summary, score, surface } of lanes) {
    summary.textContent = code in race.refused ? `sits out: ${race.refused[code]}` : CODES[code].summary;
    const frames = race.results[code] ?? [];
    const wrong = total(frames, "wrong");
    const delay = `delay ${(total(frames, "delay") / frames.length).toFixed(1)} ticks`;
    score.textContent = frames.length ? delay + (wrong ? `, ${wrong} wrong` : "") : "";
    surface.repaint();
  }
}

/** Resolves to whether the race was run to its end. */
function run(request) {
  return new Promise((resolve, reject) => {
    const socket = openSocket("/v1/page/race");
    socket.onopen = () => socket.send(JSON.stringify(request));
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.detail) reject(new Error(message.detail));
      else show(message);
    };
    socket.onclose = ({ code }) =>
      code === 1000 ? resolve(true) : reject(new Error("the proxy broke off the race. Start it again."));
    byId("race-cancel").onclick = () => {
      hangUp(socket);
      resolve(false);
    };
  });
}

function setRunning(now) {
  if (document.activeElement === byId("race-cancel")) byId("race-start").focus();
  byId("race-start").ariaDisabled = now;
  byId("race-cancel").hidden = !now;
}

lineUp({});
onPress("race-form", "race-error", async () => {
  const { stop, merge_below, ...kept } = shownStatus().spec;
  const spec = { ...kept, frame_bits: Number(byId("race-bits").value) };
  lineUp(spec);
  setText("race-state", "Racing…");
  setRunning(true);
  try {
    if (!(await run(spec))) return setText("race-state", "Cancelled.");
    const ticks = Object.entries(race.results).map(([code, lane]) => `${code} ${count(total(lane, "ticks"))}`);
    setText("race-state", `Ticks for ${race.frames} frames: ${ticks.join(", ")}.`);
  } catch (error) {
    setText("race-state", "");
    throw error;
  } finally {
    setRunning(false);
  }
});
