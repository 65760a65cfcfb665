// Calls to the proxy, the only origin the page talks to, and the token they may need.

import { byId, element, Outage, setText } from "./dom.js";

const make = (tag, properties, ...children) => {
  const made = Object.assign(element(tag), properties);
  made.append(...children);
  return made;
};

const dialog = make("dialog", { ariaLabel: "These services need a token" },
  make("form", { id: "token-form" },
    element("h2", "These services need a token"),
    make("p", { id: "token-hint" }),
    make("label", {}, "Token", make("input", { id: "token", type: "password", autocomplete: "off", required: true })),
    element("button", "Connect", "primary")));
document.body.append(dialog);
let token = sessionStorage.getItem("token");
let asking = null;

function askForToken() {
  asking ??= new Promise((resolve) => {
    const hint = token ? "That token was refused. Enter" : "Enter";
    setText("token-hint", `${hint} the value of SEDLINK_TOKEN. It is kept until this tab closes.`);
    byId("token").value = "";
    byId("token-form").onsubmit = (event) => {
      event.preventDefault();
      token = byId("token").value.trim();
      sessionStorage.setItem("token", token);
      asking = null;
      dialog.close();
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}
// Nothing works without the token, so Escape does not put the question away.
dialog.addEventListener("close", () => asking && dialog.showModal());

// A header holds bytes, one per character.
const tokenBytes = () => String.fromCharCode(...new TextEncoder().encode(token));

/**
 * Sends `json`, or the raw `body`, and returns the JSON answer. A post with a `key` can be repeated
 * without harm. Throws with the service's words, and its `status`.
 */
export async function call(method, path, { json, body, key } = {}) {
  const headers = token ? { Authorization: `Bearer ${tokenBytes()}` } : {};
  if (json) headers["Content-Type"] = "application/json";
  if (key) headers["Idempotency-Key"] = key;
  const silence = () => Promise.reject(new Outage("the proxy does not answer. Start it and try again."));
  const response = await fetch(path, { method, headers, body: json ? JSON.stringify(json) : body }).catch(silence);
  const { status } = response;
  if (status === 401) {
    await askForToken();
    return call(method, path, { json, body, key });
  }
  // What is not JSON was cut off, or comes from a gateway.
  const answer = status === 204 ? null : await response.json().catch(silence);
  if (!response.ok) throw Object.assign(new (status === 503 ? Outage : Error)(answer.detail), { status });
  return answer;
}

export const atEncoder = (id = "", rest = "") => `/v1/page/encoder/links${id && `/${id}`}${rest}`;
export const atProxy = (id) => `/v1/links/${id}/channel`;
export const atDecoder = (id, rest) => `/v1/page/decoder/links/${id}${rest}`;

/** A browser cannot set a websocket's headers, so the token travels as a subprotocol. */
export function openSocket(path) {
  const url = new URL(path, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  if (!token) return new WebSocket(url);
  const encoded = btoa(tokenBytes()).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new WebSocket(url, ["sedlink", `bearer.${encoded}`]);
}

/** Closes a socket, and hears no more from it. */
export function hangUp(socket) {
  socket.onclose = socket.onmessage = null;
  // Closing in the middle of the handshake would put a warning on the console.
  if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
  else socket.close();
}
