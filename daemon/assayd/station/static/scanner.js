// A barcode scanner is a keyboard that types into whatever has the focus. Only its speed marks it.

export const GS1_SEPARATOR = "\x1d";

const KEY_GAP_MS = 70; // a person does not keep this up
const SHORTEST = 4;
const STRAGGLE_MS = 500; // a wireless scanner can stall within a barcode

let burst = null;
let droppedAt = -Infinity;

export const isSeparator = (event) => event.ctrlKey && event.key === "]";
export const isCharacter = (event) => /^\S$/.test(event.key) && !event.ctrlKey && !event.metaKey;

/** Told of each key in a field. If the key ends a barcode, that is taken out and returned. */
export function takeBarcode(event) {
  const { key, target, timeStamp } = event;
  if (burst?.field !== target || timeStamp - burst.at > KEY_GAP_MS || event.repeat) {
    burst = { field: target, before: target.value, text: "" };
  }
  burst.at = timeStamp;
  if (isSeparator(event)) burst.text += GS1_SEPARATOR;
  else if (isCharacter(event) || key === " ") burst.text += key;
  if (key !== "Enter" && key !== "Tab") return null;
  const { before, text } = burst;
  burst = null;
  if (text.length < SHORTEST) return null;
  target.value = before;
  return text;
}

/** Whether the key is part of a barcode that began while `busy`. Half of one must never be read. */
export function isUntimely(event, busy) {
  const straggling = event.timeStamp - droppedAt < STRAGGLE_MS && event.key !== "Escape";
  if (!straggling && !(busy && isCharacter(event))) return false;
  droppedAt = event.timeStamp;
  return true;
}
