// Checking an instrument from its card.

import { scan, showVerdict } from "./scanning.js";
import { notice, outputOf } from "./wire.js";

for (const form of document.querySelectorAll(".checking")) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      const { html, flaws } = await scan(event.submitter.formAction, new FormData(form));
      if (html) return showVerdict(html, () => location.reload());
      if (flaws.length) throw new Error(flaws.join("; "));
      outputOf(form).replaceChildren(notice("good", "The background is taken."));
    } catch (error) {
      outputOf(form).replaceChildren(notice("bad", error.message));
    }
  });
}
