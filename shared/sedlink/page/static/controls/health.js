// Which services are up, and what the link warns about.

import { atEncoder, call } from "../lib/api.js";
import { byId, element, forgetOutages, onPress, setNote, setText } from "../lib/dom.js";
import { shown, shownStatus } from "../lib/shown.js";

let listed = "";

function noticesOf(state) {
  if (!state) return ["the proxy is down, so the picture is frozen. Reconnecting…"];
  const down = Object.keys(state.services).filter((name) => state.services[name] === "down");
  const { state: activity, error, warnings = [] } = state.status ?? {};
  const stuck = activity === "connecting" && error && !down.length;
  const absent = shown.absent && state.status && !state.links.includes(shown.absent);
  return [
    ...(absent ? [`there is no link “${shown.absent.slice(0, 80)}”, so this is “${state.status.id}”.`] : []),
    ...down.map((name) => `the ${name} is down. The link goes on when it is back.`),
    ...(stuck ? [error] : []),
    ...warnings,
  ];
}

/** `state` is null when the proxy cannot be reached. Nothing is known about the ends then. */
export function showHealth(state) {
  const services = state ? { ...state.services, proxy: "up" } : { proxy: "down" };
  for (const name of ["encoder", "proxy", "decoder"]) {
    byId(`service-${name}`).dataset.state = services[name] ?? "unknown";
  }
  if (Object.values(services).every((each) => each === "up")) forgetOutages();
  const notices = noticesOf(state);
  // A warning's figures change with every tick, which a screen reader should not keep announcing.
  const gist = notices.join().replace(/[\d.,]+/g, "");
  byId("notices").ariaLive = gist === listed ? "off" : "assertive";
  listed = gist;
  if (byId("notices").textContent !== notices.join("")) {
    byId("notices").replaceChildren(...notices.map((words) => element("p", words, "notice")));
  }
  setNote("waiting", state?.status?.waiting?.replace(/./, (first) => first.toUpperCase()).concat("."));
  const failed = state?.status?.state === "failed";
  byId("failed").hidden = !failed;
  setText("failure", failed ? `the link has failed: ${state.status.error}` : "");
}

onPress("resume", "control-error", () => call("POST", atEncoder(shownStatus().id, "/resume")));
