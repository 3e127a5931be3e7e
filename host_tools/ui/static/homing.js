// Homing, which sweeps the joints blindly and so asks first.

import { fixed, withUnit } from "./format.js";
import { ask } from "./link.js";
import { confirmed } from "./question.js";
import { state } from "./store.js";

/** Homes the arm, or the one joint that is named. */
export async function home(name) {
  const { simulated, joints, start } = state.machine;
  const byHand = joints.flatMap((joint, index) =>
    joint.motor && !joint.switch && start.length && !name
      ? `the ${joint.name} at ${withUnit(fixed(start[index], 1), joint.unit)}`
      : [],
  );
  const agreed =
    simulated ||
    (await confirmed(
      name ? `Home the ${name}?` : "Home the arm?",
      "Home",
      "Homing swings each joint to its switch. Is the whole way clear?",
      byHand.length > 0 && `First put ${byHand.join(" and ")}, by hand.`,
    ));
  if (agreed) ask("home", name ? { joint: name } : {});
}
