// What the page needs to know of a link's spec.

/** The most noise that a `bsc-upto` link allows for. */
export const boundOf = (channel) => /^bsc-upto:(.*)/.exec(channel)?.[1];

/** Whether x is the group plus a public pattern. */
export const addsPattern = (spec) => Boolean(boundOf(spec.channel) || spec.feedback_channel);

/** Whether the channel has a hidden state, which the belief follows. */
export const learns = ({ channel }) => Boolean(channel.states) || /^(bsc-upto|gilbert|gilbert-erasure):/.test(channel);

export const isInstant = ({ feedback = "instant" }) => feedback === "instant";

/** On `awgn`, the root of the limit on the mean power, in units of the stated noise. Else undefined. */
export function rmsLimitOf({ channel }) {
  const snrDb = /^awgn:([^,]*)/.exec(channel)?.[1];
  return snrDb && 10 ** (snrDb / 20);
}

export const deadlineOf = ({ stop }) => Number(/^deadline:(\d+)/.exec(stop)?.[1]) || null;
