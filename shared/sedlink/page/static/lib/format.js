// Numbers as people read them.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

export const count = (number) => number.toLocaleString("en");

export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function power(base, exponent) {
  const raised = [...String(exponent)].map((digit) => SUPERSCRIPTS[digit] ?? "⁻");
  return base + raised.join("");
}

/** Keeps two figures of the distance to 100 %, so that 99.9 and 99.999 differ. */
export function percent(chance) {
  if (chance === 0 || chance >= 1) return `${chance ? 100 : 0}\u202f%`;
  if (chance < 0.001) return "<0.1\u202f%";
  if (chance > 1 - 1e-10) return ">99.99999999\u202f%";
  const nines = Math.floor(-Math.log10(1 - chance));
  const decimals = chance < 0.01 ? 1 : Math.min(nines > 1 ? nines : 0, 8);
  return `${(100 * chance).toFixed(decimals)}\u202f%`;
}

export function small(number) {
  if (number === 0 || number >= 0.001) return String(Number(number.toPrecision(2)));
  const [mantissa, exponent] = number.toExponential(1).split("e");
  const factor = mantissa === "1.0" ? "" : `${mantissa} × `;
  return factor + power(10, Number(exponent));
}

export function magnification(bits) {
  if (bits <= 30) return `×\u202f${count(2 ** bits)}`;
  return `×\u202f${power(2, bits)} ≈ ${power(10, Math.round(bits * Math.log10(2)))}`;
}

const withMinus = (text) => text.replace("-", "−");

export const decibels = (db) => withMinus(`${Number(db.toFixed(2))} dB`);

export function amplitude(value) {
  const digits = Math.abs(value) < 1 ? 2 : Math.abs(value) < 10 ? 1 : 0;
  return value ? withMinus(`${value > 0 ? "+" : ""}${value.toFixed(digits)}`) : "0";
}
