// Which link is on screen. The address keeps the visitor's choice, so it survives a reload.

import { Outage } from "./dom.js";

export const DEMO = "demo";
export const DEFAULT = "default";

/** The latest status of the link on screen, and the name of a chosen one that was not found. */
export const shown = { status: null, absent: null };

export function shownStatus() {
  if (!shown.status) throw new Outage("no link is on screen yet. Wait for the encoder to answer.");
  return shown.status;
}

export const isLinkId = (name) => /^[A-Za-z0-9][\w.-]{0,63}$/.test(name);

export function chosenLink() {
  const name = location.hash.slice(1);
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

export function chooseLink(id) {
  location.hash = id;
}
