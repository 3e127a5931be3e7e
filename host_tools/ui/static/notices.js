// Messages from the controller and reasons for refusals, shown for a while over the view.

import { $, fill, h, iconButton } from "./dom.js";
import { watch } from "./store.js";

const SHOWN_MS = { note: 6000, error: 15000 };
const MOST_SHOWN = 3;

let lastSeen = null;

function show(text, kind) {
  const toasts = $("toasts");
  const toast = h(`div.toast.${kind}`);
  fill(
    toast,
    h("span", {}, text),
    iconButton("close", "Dismiss", () => toast.remove(), null),
  );
  [...toasts.children].find((other) => other.textContent === text)?.remove();
  toasts.append(toast);
  if (toasts.children.length > MOST_SHOWN) toasts.firstChild.remove();
  setTimeout(() => toast.remove(), SHOWN_MS[kind]);
}

export const showError = (text) => show(text, "error");

// What was said before this page was opened is not news.
watch("notices", ({ notices }) => {
  for (const { id, text, kind } of notices) {
    if (lastSeen !== null && id > lastSeen) show(text, kind);
  }
  lastSeen = notices.at(-1)?.id ?? 0;
});
