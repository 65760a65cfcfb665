// Follows one link and hands each state of it to the panels.

import { showConfidence } from "./belief/confidence.js";
import { showDecided } from "./belief/decided.js";
import { showFigures } from "./belief/figures.js";
import { showLearning } from "./belief/learning.js";
import { showMessages } from "./belief/message.js";
import { showBelief } from "./belief/picture.js";
import "./belief/race.js";
import { showStory } from "./belief/story.js";
import { showTicks } from "./belief/ticks.js";
import { showWayBack } from "./belief/way-back.js";
import { showClock } from "./controls/clock.js";
import { showHealth } from "./controls/health.js";
import { showLinks } from "./controls/links.js";
import { showNoise } from "./controls/noise.js";
import { showRoundTrip } from "./controls/round-trip.js";
import "./controls/showcases.js";
import { byId } from "./lib/dom.js";
import { Feed } from "./lib/feed.js";
import { chosenLink, DEFAULT, DEMO, isLinkId, shown } from "./lib/shown.js";

const BLANK = { status: null, links: [], tape: [], delays: [], belief: null, decided: null };

let followed = null;

function show(state) {
  shown.status = state.status;
  showLinks(state);
  showClock(state.status);
  showNoise(state);
  showRoundTrip(state);
  showWayBack(state);
  showLearning(state);
  showBelief(state);
  showStory(state);
  showConfidence(state);
  showTicks(state);
  showDecided(state);
  showMessages(state);
  showFigures(state);
}

const feed = new Feed((state) => {
  showHealth(state);
  if (!state) return;
  if (state.missing) {
    giveUp();
  } else if (!chosenLink() && followed !== DEMO && state.links.includes(DEMO)) {
    follow(DEMO);
  } else {
    show(state);
  }
});

function follow(id) {
  followed = id;
  show(BLANK);
  feed.follow(`/v1/page/watch/${id}`);
}

/** There is no such link. If the visitor had asked for it, a notice says so. */
function giveUp() {
  shown.absent = chosenLink() || shown.absent;
  history.replaceState(null, "", location.pathname);
  follow(DEFAULT);
}

function followAddress() {
  const id = chosenLink() || DEMO;
  shown.absent = null;
  byId("control-error").hidden = true;
  if (!isLinkId(id)) giveUp();
  else if (id !== followed) follow(id);
}

addEventListener("hashchange", followAddress);
followAddress();
