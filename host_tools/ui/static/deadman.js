// Keeps a jog alive. The server ends it as soon as these signs of life stop.

import { ask, tell } from "./link.js";
import { JOG } from "./needs.js";
import { state } from "./store.js";

const PULSE_MS = 60;
const STARTING_MS = 1000; // after which the news shows the jog, unless it is over

let pulse = 0;

/** `held` jogs last until `endJog`; the others may also arrive. */
export async function startJog(command, values, held = false) {
  clearInterval(pulse);
  const began = performance.now();
  const own = setInterval(() => {
    const arrived = performance.now() > began + STARTING_MS && state.live.task !== JOG;
    if (arrived && !held) endJog();
    else tell("keep_jogging");
  }, PULSE_MS);
  pulse = own;
  const { ok } = await ask(command, values);
  if (!ok && pulse === own) endJog();
}

export function endJog() {
  if (!pulse) return;
  clearInterval(pulse);
  pulse = 0;
  tell("end_jog");
}

addEventListener("blur", endJog);
addEventListener("pagehide", endJog);
addEventListener("contextmenu", endJog); // a menu would swallow the key's release
document.addEventListener("visibilitychange", endJog);
