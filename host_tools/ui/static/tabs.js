// Chooses the panel. On a wide screen the jog panel has a place of its own.

import { $ } from "./dom.js";
import { update } from "./store.js";

const wide = matchMedia("(min-width: 1200px)");

export function showTab(wanted) {
  const tab = wanted === "jog" && wide.matches ? "job" : wanted;
  document.body.dataset.tab = tab;
  sessionStorage.setItem("tab", tab);
  for (const button of $("tabs").children) {
    button.setAttribute("aria-pressed", button.dataset.tab === tab);
  }
  update({ tab });
}

for (const button of $("tabs").children) button.onclick = () => showTab(button.dataset.tab);
wide.onchange = () => showTab(document.body.dataset.tab);
showTab(sessionStorage.getItem("tab") ?? "jog");
