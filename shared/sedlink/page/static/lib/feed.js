// The websocket on which the proxy sends the state of a view. It is dialled again after a break,
// and closed while the tab is hidden, so that the services stop working for it.

import { call, hangUp, openSocket } from "./api.js";
import { Outage } from "./dom.js";

const RETRY_MS = 700;
// The proxy repeats the state every few seconds, so this much silence is a dead connection.
const SILENCE_MS = 12000;

export class Feed {
  #path = null;
  #socket = null;
  #timer = 0;
  #attempt = 0;

  /** `onState` gets each state, or null when the proxy cannot be reached. `onOpen` greets each connection. */
  constructor(onState, onOpen = null) {
    Object.assign(this, { onState, onOpen });
    document.addEventListener("visibilitychange", () => this.follow(this.#path));
  }

  async follow(path) {
    const attempt = this.#hangUp();
    this.#path = path;
    if (document.hidden) return;
    // A refused handshake does not say why, so ask over HTTP first whether a token is needed.
    const admitted = await call("GET", "/v1/page/admission").then(() => true, () => false);
    if (attempt !== this.#attempt) return;
    if (!admitted) return this.#retry();
    this.#socket = openSocket(path);
    this.#socket.onopen = this.onOpen;
    this.#socket.onclose = () => this.#retry();
    this.#socket.onmessage = ({ data }) => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#retry(), SILENCE_MS);
      this.onState(JSON.parse(data));
    };
  }

  get open() {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  send(message) {
    if (!this.open) throw new Outage("there is no connection to the proxy.");
    this.#socket.send(JSON.stringify(message));
  }

  #retry() {
    this.#hangUp();
    this.#timer = setTimeout(() => this.follow(this.#path), RETRY_MS);
    this.onState(null);
  }

  #hangUp() {
    clearTimeout(this.#timer);
    if (this.#socket) hangUp(this.#socket);
    this.#socket = null;
    return ++this.#attempt;
  }
}
