// The speed of jobs and replays, in per cent.

import { ask } from "../link.js";
import { watchValue } from "../store.js";

const rows = [...document.querySelectorAll(".override")];

function show(percent) {
  for (const row of rows) {
    row.querySelector("input").value = percent;
    row.querySelector("output").textContent = `${percent} %`;
  }
}

for (const input of rows.map((row) => row.querySelector("input"))) {
  input.oninput = () => show(input.valueAsNumber);
  input.onchange = () => ask("override", { percent: input.valueAsNumber });
}
watchValue("live", ({ live }) => live.override ?? 100, show);
