// Asks before something that cannot be taken back.

import { $, fill, h } from "./dom.js";

/** Resolves to whether the person agreed. `body` holds sentences and elements. */
export function confirmed(title, action, ...body) {
  const dialog = $("question");
  $("question-title").textContent = title;
  $("agree").textContent = action;
  fill(
    $("question-body"),
    body.filter(Boolean).map((part) => (typeof part === "string" ? h("p", {}, part) : part)),
  );
  dialog.returnValue = "";
  // Not modal, which would put the stop button out of reach.
  const covered = document.querySelectorAll("main, #banners, #home");
  const opener = document.activeElement;
  for (const part of covered) part.inert = true;
  dialog.show();
  return new Promise((settle) => {
    dialog.onclose = () => {
      for (const part of covered) part.inert = false;
      opener.focus();
      settle(dialog.returnValue === "yes");
    };
  });
}

addEventListener("keydown", (event) => event.key === "Escape" && $("question").close());
