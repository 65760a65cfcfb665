// Follows one link and hands each state of it to the panels.

import { showBelief } from "./belief.js";
import { showClock } from "./clock.js";
import { showConfidence } from "./confidence.js";
import { showDecided } from "./decided.js";
import { Feed } from "./feed.js";
import { showFigures } from "./figures.js";
import { showHealth } from "./health.js";
import { showLinks } from "./links.js";
import "./message.js";
import { showNoise } from "./noise.js";
import "./race.js";
import { chosenLink, DEFAULT, DEMO, shown } from "./shown.js";
import { showStory } from "./story.js";
import { showTape } from "./tape.js";

const BLANK = { status: null, links: [], tape: [], delays: [], belief: null, decided: null };

let followed = null;

function show(state) {
  shown.status = state.status;
  showLinks(state);
  showClock(state.status);
  showNoise(state);
  showBelief(state);
  showStory(state);
  showConfidence(state);
  showTape(state);
  showDecided(state);
  showFigures(state);
}

const feed = new Feed((state) => {
  showHealth(state);
  if (!state) return;
  if (state.missing) {
    history.replaceState(null, "", location.pathname);
    follow(DEFAULT);
  } else if (!chosenLink() && followed !== DEMO && state.links.includes(DEMO)) {
    follow(DEMO);
  } else {
    show(state);
  }
});

function follow(id) {
  followed = id;
  show(BLANK);
  feed.follow(id);
}

addEventListener("hashchange", () => {
  if (chosenLink() !== followed) follow(chosenLink() ?? DEMO);
});
follow(chosenLink() ?? DEMO);
