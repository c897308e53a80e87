// The station page: from a barcode to a verdict.

import { scan, showVerdict, verdict, working } from "./scanning.js";
import { notice, post } from "./wire.js";

const GS1_SEPARATOR = "\x1d";
const LIKE_A_LABEL = /\][A-Za-z]\w\d{2}.*|\(0[0-2]\).*|0[12]\d{14}.+|.+\|.+/;

const [label, order, button, aside] = ["label", "order", "scan", "aside"].map((id) =>
  document.getElementById(id),
);
const fields = order.elements;
const state = { pulse: null, situation: null, remark: null, asked: 0, readings: 0, stale: false };

function instrumentNow() {
  return state.pulse?.instruments.find((one) => one.name === fields.instrument.value);
}

/** What still keeps the button from working, if anything. */
function lacking() {
  if (!state.pulse || state.pulse.problem) return "Waiting for the station";
  if (!fields.method.value) return "Scan a label, or choose the material";
  if (state.readings || !state.situation) return " ";
  if (state.situation.obstacle) return state.situation.prompt ?? "This cannot be scanned";
  if (state.situation.retest && !fields.reason.value.trim()) return "Give a reason for the retest";
  return null;
}

function drawButton() {
  const [readiness, instrument] = [document.getElementById("readiness"), instrumentNow()];
  const ailing = instrument && !["ready", "scanning"].includes(instrument.state);
  button.disabled = Boolean(lacking()) || !instrument || instrument.state === "offline";
  delete readiness.dataset.state;
  if (instrument && (ailing || !lacking())) {
    readiness.dataset.state = instrument.state;
    readiness.textContent = `${instrument.name}: ${(ailing && instrument.problem) || instrument.state}`;
  } else {
    readiness.textContent = lacking();
  }
}

function draw() {
  const { obstacle, prompt, retest, warnings = [] } = state.situation ?? {};
  const notices = [state.remark, ...warnings.map((warning) => notice("doubt", warning))];
  if (obstacle && !prompt) notices.push(notice("bad", obstacle));
  document.getElementById("notices").replaceChildren(...notices.filter(Boolean));
  document.getElementById("retest").hidden = !retest;
  document.querySelector("#retest p").textContent = retest ?? "";
  drawButton();
}

async function refresh() {
  const asked = ++state.asked;
  state.situation = null;
  drawButton();
  try {
    const situation = await (await post("/situation", new FormData(order))).json();
    if (asked !== state.asked) return;
    state.situation = situation;
    aside.innerHTML = situation.aside;
  } catch {
    if (asked === state.asked) state.stale = true; // the next pulse asks again
  }
  draw();
}

function chooseInstrument() {
  const suits = fields.method.selectedOptions[0]?.dataset.suits;
  const fits = (option) => [suits, ""].includes(option?.dataset.suits);
  const fitting = [...fields.instrument.options].filter(fits);
  if (fitting.length && !fits(fields.instrument.selectedOptions[0])) fitting[0].selected = true;
  fields.instrument.closest("label").hidden = !fields.method.value || fitting.length === 1;
}

function fill(values) {
  for (const [name, value] of Object.entries(values)) fields[name].value = value ?? "";
  fields.reason.value = "";
  chooseInstrument();
  return refresh();
}

/** A label that cannot be read clears the last one, which must not be taken for it. */
async function read(text) {
  let values = { method: "", lot: "", container: "", expiry: "" };
  state.readings += 1;
  drawButton();
  try {
    const { whole, doubt, ...found } = await (await post("/label", new URLSearchParams({ text }))).json();
    const given = Object.fromEntries(Object.entries(found).filter(([, value]) => value));
    const listed = [...fields.method.options].some((option) => option.value === found.method);
    if (found.method && !listed) fields.method.add(new Option(found.method)); // newer than the page
    const newLot = given.lot && fields.lot.value && given.lot !== fields.lot.value;
    values = whole || newLot ? { ...values, ...given } : given;
    state.remark = doubt && notice("doubt", doubt);
  } catch (error) {
    state.remark = notice("bad", error.message);
  }
  state.readings -= 1;
  await fill(values);
}

function leaveVerdict(choice) {
  fill(choice === "again" ? {} : { container: "" });
  if (choice !== "again") awaitLabel();
}

/** On a touch screen, focus would raise the keyboard. A scanner's keys are caught without it. */
function awaitLabel() {
  if (matchMedia("(pointer: fine)").matches) label.focus();
}

/** A scanner is a keyboard. Wherever the focus is, its keys go to the label, and press nothing. */
function catchKey(event) {
  if (working.open) return;
  const typing = event.target.matches("input");
  if (event.ctrlKey && event.key === "]" && event.target === label) {
    event.preventDefault();
    label.value += GS1_SEPARATOR;
  } else if (!typing && /^\S$/.test(event.key) && !event.ctrlKey && !event.metaKey) {
    if (verdict.open) verdict.querySelector(".onward").click();
    label.value = "";
    label.focus();
  } else if (event.key === "Tab" && event.target === label && label.value) {
    event.preventDefault();
    label.form.requestSubmit();
  } else if (event.key === "Enter" && typing && event.target.form === order) {
    event.preventDefault();
    const stray = event.target.value.match(LIKE_A_LABEL);
    stray ? read(stray[0]) : event.target.blur();
  }
}

document.addEventListener("keydown", catchKey);
document.addEventListener("pulse", ({ detail }) => {
  state.pulse = detail;
  if (state.stale && !detail.problem) {
    state.stale = false;
    refresh();
  }
  drawButton();
});
label.form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (label.value.trim()) read(label.value);
  label.value = "";
});
order.addEventListener("submit", (event) => event.preventDefault());
order.addEventListener("input", ({ target }) => {
  if (target === fields.reason) return drawButton();
  state.remark = null;
  if (target === fields.lot) fields.expiry.value = "";
  target === fields.instrument ? refresh() : fill({});
});
document.querySelector("#retest div").addEventListener("click", ({ target }) => {
  if (target.matches("button")) fields.reason.value = target.textContent;
  drawButton();
});
aside.addEventListener("accepted", refresh);
aside.addEventListener("click", ({ target }) => {
  const tile = target.closest("[data-container]");
  if (!tile) return;
  state.remark = null;
  fill({ container: tile.dataset.container });
  button.scrollIntoView({ block: "nearest" });
});
button.addEventListener("click", async () => {
  state.remark = null;
  try {
    showVerdict((await scan("/scan", new FormData(order))).html, leaveVerdict);
  } catch (error) {
    state.remark = notice("bad", error.message);
    refresh();
  }
});
fill({});
awaitLabel();
