// The bar that is always in view: the arm's state, and the buttons that stop it.

import { endJog } from "./deadman.js";
import { $ } from "./dom.js";
import { home } from "./homing.js";
import { ask } from "./link.js";
import { watch, watchValue } from "./store.js";

const STATES = {
  Idle: ["Ready", "good"],
  Run: ["Running", "busy"],
  Jog: ["Jogging", "busy"],
  Home: ["Homing", "busy"],
  Hold: ["Held", "warn"],
  Door: ["Door", "warn"],
  Free: ["By hand", "warn"],
  Sleep: ["Asleep", "warn"],
  Alarm: ["Alarm", "bad"],
};
export const NOT_HOMED = 11;

function describe({ server, live }) {
  if (server !== "up") return ["No server", "bad"];
  if (live.link !== "up") return [live.link === "silent" ? "No answer" : "Offline", "bad"];
  const name = live.state.split(":")[0];
  const lost = name === "Idle" && !live.homed.every(Boolean);
  if (live.task === "homing") return STATES.Home;
  if (lost || live.alarm?.code === NOT_HOMED) return ["Not homed", "warn"];
  if (name === "Idle" && ["a job", "a replay"].includes(live.task)) return STATES.Run;
  return STATES[name] ?? [name, "warn"];
}

watchValue("server live", describe, ([text, tone]) => {
  $("state").textContent = text;
  $("state").className = `pill ${tone}`;
  document.title = `${text} · SCARA`;
});

watchValue(
  "live",
  ({ live }) => /^(Hold|Door)/.test(live.state),
  (held) => {
    const hadFocus = [$("hold"), $("resume")].includes(document.activeElement);
    $("hold").hidden = held;
    $("resume").hidden = !held;
    if (hadFocus) $(held ? "resume" : "hold").focus();
  },
);

watch("machine", ({ machine }) => {
  $("machine-name").textContent = machine.name;
  $("runtime").textContent = machine.runtime;
});

function stop() {
  ask("stop");
  endJog();
}

// A press stops at once; the click that follows it needs to do so only if it came from a key.
$("stop").onpointerdown = stop;
$("stop").onclick = (event) => event.detail || stop();
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), true);
$("hold").onclick = () => ask("hold");
$("resume").onclick = () => ask("resume");
$("home").onclick = () => home();
