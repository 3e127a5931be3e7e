// Light or dark: as the system has it, until the button says otherwise.

import { $ } from "./dom.js";
import { state, update } from "./store.js";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");

function apply() {
  const theme = localStorage.getItem("theme") ?? (prefersDark.matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  update({ theme });
}

$("theme").onclick = () => {
  localStorage.setItem("theme", state.theme === "dark" ? "light" : "dark");
  apply();
};
prefersDark.onchange = apply;
apply();
