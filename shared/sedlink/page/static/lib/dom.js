// The only ways in which the page writes to the document. None of them parses markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

/** Leaves unchanged text alone, which spares the layout and screen readers. */
export function setText(id, text) {
  const target = byId(id);
  if (target.textContent !== text) target.textContent = text;
}

/** Runs the action that is named by a letter, unless the letter is being typed. */
export function onKeys(actions) {
  document.addEventListener("keydown", (event) => {
    const typing = event.target.matches("select, input:not([type=range]), dialog *");
    if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
    actions[event.key.toLowerCase()]?.();
  });
}

/** A failure that is over once the services are back. */
export class Outage extends Error {}

// Long enough to be read, even if the services were gone for only a moment.
const OUTAGE_SHOWN_MS = 3000;
const outages = new Map();

/** Wraps an event handler so that its failure is shown in the element `errorId`. */
export function reporting(errorId, action) {
  return async (event) => {
    byId(errorId).hidden = true;
    outages.delete(errorId);
    try {
      await action(event);
    } catch (error) {
      setText(errorId, error.message);
      byId(errorId).hidden = false;
      if (error instanceof Outage) outages.set(errorId, performance.now());
    }
  };
}

/** To be called while all is well. */
export function forgetOutages() {
  for (const [errorId, sinceMs] of outages) {
    if (performance.now() - sinceMs > OUTAGE_SHOWN_MS) byId(errorId).hidden = outages.delete(errorId);
  }
}

/** The action of a button or a form. A double click, or a press while it is at work, counts once. */
export function onPress(id, errorId, action) {
  const [target, run] = [byId(id), reporting(errorId, action)];
  let busy = false;
  // A submit event does not count clicks, so the second is stopped before it becomes one.
  target.addEventListener("click", (event) => event.detail > 1 && event.target.matches("button") && event.preventDefault());
  target.addEventListener(target.matches("form") ? "submit" : "click", async (event) => {
    const repeated = busy || event.defaultPrevented;
    event.preventDefault();
    if (repeated) return;
    busy = true;
    await run(event);
    busy = false;
  });
}

/** Shows `words` in the element, or hides it if there are none. */
export function setNote(id, words) {
  byId(id).hidden = !words;
  setText(id, words || "");
}
