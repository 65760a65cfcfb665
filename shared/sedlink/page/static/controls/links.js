// Choosing, starting and deleting links.

import { CODES } from "../catalogue.js";
import { atEncoder, atProxy, call } from "../lib/api.js";
import { byId, element, onPress, setText } from "../lib/dom.js";
import { small } from "../lib/format.js";
import { chooseLink, DEFAULT, DEMO, shownStatus } from "../lib/shown.js";
import { isInstant } from "../lib/spec.js";

const WATCHABLE_HZ = 4;
const RANDOM_BYTES = 2048;
const NO_FRAMES = ["endless", "stream", "none", "null"];
// Short frames and a modest ε make a story that ends while the visitor is still watching.
export const SHORT_STORY = { frame_bits: 32, epsilon: 1e-3 };

const select = byId("link");
let ids = [];

function describeChannel(channel) {
  if (Array.isArray(channel)) return `${channel.length} × ${channel[0].length} matrix`;
  return channel.states ? "a chain of channels" : channel;
}

function describeSpec({ code, frame_bits: bits, channel, arrivals, feedback, feedback_channel: back, stop, epsilon }) {
  return [
    `${code} code`,
    bits ? `${bits}-bit frames` : "endless stream",
    describeChannel(channel),
    typeof arrivals === "string" ? arrivals : "hidden Markov arrivals",
    ...(isInstant({ feedback }) ? [] : [`feedback ${feedback}`]),
    ...(back ? [`way back ${describeChannel(back)}`] : []),
    ...(stop && stop !== "sure" ? [`stop ${stop}`] : []),
    `ε\u00a0=\u00a0${small(epsilon)}`,
  ].join("  ·  ");
}

export function showLinks({ links, status, belief }) {
  if (!status) return;
  if (links.join() !== ids.join()) {
    ids = links;
    select.replaceChildren(...ids.map((id) => element("option", id)));
  }
  if (select.value !== status.id) select.value = status.id;
  setText("spec", describeSpec(status.spec));
  byId("delete-link").hidden = [DEFAULT, DEMO].includes(status.id);
  byId("empty").hidden = Boolean(belief) || status.state !== "idle";
}

export function postRandomBits(id) {
  const body = crypto.getRandomValues(new Uint8Array(RANDOM_BYTES));
  return call("POST", atEncoder(id, "/bytes"), { body });
}

export const linkExists = (id) => ids.includes(id);

/** Creates `stem-N`, with the first number that is free, and returns its status. */
export async function createLink(stem, fields) {
  for (let number = 1; ; number++) {
    const id = `${stem}-${number}`;
    if (linkExists(id)) continue;
    try {
      return await call("POST", atEncoder(), { json: { id, ...fields } });
    } catch (error) {
      // Another visitor was quicker.
      if (error.status !== 409) throw error;
    }
  }
}

/** What the proxy does to a link, bursts apart, as a change that would give another the same. */
export async function trueChannelOf(id) {
  const status = await call("GET", atProxy(id));
  const { channel, feedback_channel, round_trip_ms } = { ...status, ...status.after_burst };
  if (/recorded ticks/.test([channel, feedback_channel])) throw new Error(`the noise of “${id}” is a long recording, which a twin cannot copy.`);
  return { channel, feedback_channel, round_trip_ms };
}

async function start(spec, trueChannel) {
  const { id } = await createLink(spec.code ?? "link", { spec, tick_hz: WATCHABLE_HZ });
  if (trueChannel) await call("PATCH", atProxy(id), { json: trueChannel });
  await postRandomBits(id);
  chooseLink(id);
  scrollTo({ top: 0 });
}

function describeCode() {
  const code = byId("code").value;
  setText("code-summary", code ? `${code}: ${CODES[code].summary}` : "The usual code is the one that suits the channel and the feedback.");
}
byId("code").append(...Object.keys(CODES).map((code) => element("option", code)));
byId("code").addEventListener("change", describeCode);
describeCode();

select.addEventListener("change", () => chooseLink(select.value));

// The link on screen may be carrying somebody's file, so random bits get a link of their own.
onPress("play", "control-error", async () => {
  const { id, spec } = shownStatus();
  await start(id === DEFAULT ? { ...spec, ...SHORT_STORY } : spec, await trueChannelOf(id));
});

onPress("new-link-form", "new-link-error", ({ target }) => {
  const spec = Object.fromEntries([...new FormData(target)].filter(([, value]) => value.trim()));
  if (NO_FRAMES.includes(spec.frame_bits?.trim().toLowerCase())) spec.frame_bits = null;
  return start(spec);
});

onPress("delete-link", "new-link-error", async () => {
  const { id } = shownStatus();
  if (!confirm(`Delete the link “${id}” and all its bits?`)) return;
  await call("DELETE", atEncoder(id));
  chooseLink(DEFAULT);
});
