// Sends what the visitor types, and reads the same stretch of bits back from the decoder.

import { createLink, trueChannelOf } from "../controls/links.js";
import { atDecoder, atEncoder, atProxy, call } from "../lib/api.js";
import { byId, element, onPress } from "../lib/dom.js";
import { count, plural } from "../lib/format.js";
import { chooseLink, DEMO, shownStatus } from "../lib/shown.js";

const TYPING_HZ = 20;
const MESSAGES_KEPT = 20;
const RETRY_MS = 1000;
// Reading a fast link bit by bit would cost more than watching it.
const READ_GAP_MS = 100;

// The link that this page started for each spec, and the seeds of the links it has typed into.
// A name can pass to another link after a delete, which then has another seed.
const twins = new Map();
const typedInto = new Set();
// The latest post until it is answered. If the answer is lost, its key makes a second try harmless.
let unanswered = null;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function twinFor(spec) {
  const key = JSON.stringify(spec);
  const earlier = twins.get(key);
  const found = earlier && (await call("GET", atEncoder(earlier.id)).catch((error) => error.status !== 404 && Promise.reject(error)));
  if (!found || found.seed !== earlier.seed) twins.set(key, await createLink("typed", { spec, tick_hz: TYPING_HZ }));
  return twins.get(key);
}

/** The link on screen, unless a message would wait there behind somebody else's bits. */
async function linkForTyping() {
  const link = shownStatus();
  if (link.id !== DEMO && (!link.queued_bits || typedInto.has(link.seed))) return link;
  const json = await trueChannelOf(link.id);
  const twin = await twinFor(link.spec);
  await call("PATCH", atProxy(twin.id), { json });
  return twin;
}

function toText(bits, complete) {
  const bytes = Uint8Array.from(bits.match(/.{8}/g) ?? [], (byte) => parseInt(byte, 2));
  return new TextDecoder().decode(bytes, { stream: !complete });
}

async function readBack(id, { first_bit: start, accepted }, typed, isText) {
  const output = element("samp");
  const note = element("small");
  const item = element("li");
  item.append(output, note, element("em"));
  item.dataset.link = id;
  byId("messages").prepend(item);
  byId("messages").children[MESSAGES_KEPT]?.remove();

  let bits = "";
  let settled = start;
  // Released bits of the endless stream can still change, so read on until they are settled.
  while (item.isConnected && settled < start + accepted) {
    item.ariaBusy = "true";
    note.textContent = `${count(bits.length)} of ${plural(accepted, "bit")} out of the decoder`;
    const query = `/bits?start=${start}&limit=${accepted}&min=${Math.min(bits.length + 1, accepted)}&wait=5`;
    try {
      ({ bits, settled } = await call("GET", atDecoder(id, query)));
    } catch (error) {
      note.textContent = error.message;
      if (error.status >= 400 && error.status < 500) return void (item.ariaBusy = "false");
      await sleep(RETRY_MS);
    }
    output.textContent = isText ? toText(bits, bits.length === accepted) : bits;
    await sleep(READ_GAP_MS);
  }
  const sent = isText ? typed : typed.replace(/[^01]/g, "");
  const verdict = output.textContent === sent ? "✓ as typed" : `✕ not as typed, which was “${sent}”`;
  note.textContent = `${plural(accepted, "bit")} over ${id}: ${verdict}`;
  item.ariaBusy = "false";
}

onPress("message-form", "message-error", async () => {
  const typed = byId("message").value;
  const isText = byId("message-kind").value === "text";
  const { id, seed } = await linkForTyping();
  const post = JSON.stringify([seed, isText, typed]);
  if (unanswered?.post !== post) unanswered = { post, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const { key } = unanswered;
  typedInto.add(seed);
  const receipt = isText
    ? await call("POST", atEncoder(id, "/bytes"), { key, body: new TextEncoder().encode(typed) })
    : await call("POST", atEncoder(id, "/bits"), { key, json: { bits: typed, flush: true } });
  unanswered = null;
  if (byId("message").value === typed) byId("message").value = "";
  chooseLink(id);
  readBack(id, receipt, typed, isText);
});

function holdUp({ state, waiting }) {
  if (state === "paused") return "The link is paused: press Run, or Step.";
  if (state === "failed") return "The link has failed: resume it above.";
  if (state === "connecting") return "The link is not connected.";
  return waiting ? "The link waits for its wire." : "";
}

/** Says why a message on the link on screen does not come out. */
export function showMessages({ status }) {
  for (const item of byId("messages").children) {
    const words = item.dataset.link === status?.id ? holdUp(status) : "";
    if (item.lastChild.textContent !== words) item.lastChild.textContent = words;
  }
}
