// Talking to the station.

export const LOST = "The connection to the station is lost.";

/** The response, or an Error that holds the station's own words. */
export async function post(path, body, signal) {
  let response;
  try {
    response = await fetch(path, { method: "POST", body, signal });
  } catch (error) {
    throw signal?.aborted ? error : new Error(`${LOST} Try again when it is back.`);
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.detail ?? `The station answered ${response.status}.`);
}

/** Text is only ever set as text. */
export function notice(tone, text) {
  const made = document.createElement("p");
  made.className = `notice ${tone}`;
  made.role = "alert";
  made.textContent = text;
  return made;
}

/** Where a form shows what came of it. */
export function outputOf(form) {
  return form.querySelector("output") ?? form.appendChild(document.createElement("output"));
}
