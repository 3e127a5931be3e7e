// The pointer in the view: it pans and zooms, drags and turns the job, and picks a place to go to.

import { $ } from "../dom.js";
import { fixed, rounded } from "../format.js";
import { conditions } from "../needs.js";
import { showError } from "../notices.js";
import { goTo } from "../panels/jog.js";
import { state, update, watch } from "../store.js";
import { camera, difference, sum, turned } from "./camera.js";
import { handle, placing } from "./figure.js";
import { place, placed } from "./path.js";
import { inReach } from "./scenery.js";

const GRIP_PIXELS = 16;
const CLICK_PIXELS = 5; // that a pointer may slip and still click

const canvas = $("figure");
const pointers = new Map();
let drag = null; // {kind, start, placement, moved}

const spot = (event) => [event.offsetX, event.offsetY];
const distance = (a, b) => Math.hypot(...difference(a, b));
const bearing = ([x, y]) => (Math.atan2(y, x) * 180) / Math.PI;

function kindAt(point) {
  if (!placing()) return "pan";
  if (distance(point, handle()[0]) < GRIP_PIXELS) return "turn";
  const { at, turn } = state.placement;
  const [x, y] = turned(difference(camera.toTable(point), at), -turn);
  const [left, bottom, right, top] = state.path.box;
  const slack = GRIP_PIXELS / 2 / camera.scale;
  return x > left - slack && x < right + slack && y > bottom - slack && y < top + slack
    ? "shift"
    : "pan";
}

function dragged(point, coarse) {
  const { kind, start, placement } = drag;
  const [from, to] = [start, point].map((each) => camera.toTable(each));
  const at = (level) => [rounded(level[0], 1), rounded(level[1], 1), placement.at[2]];
  if (kind === "shift") return { ...placement, at: at(sum(placement.at, difference(to, from))) };
  // The job turns about its middle, so its zero moves.
  const [left, bottom, right, top] = state.path.box;
  const middle = [(left + right) / 2, (bottom + top) / 2];
  const pivot = placed(middle, placement);
  const exact = placement.turn + bearing(difference(to, pivot)) - bearing(difference(from, pivot));
  const step = coarse ? 15 : 1;
  const turn = ((Math.round(exact / step) * step + 900) % 360) - 180;
  return { at: at(difference(pivot, turned(middle, turn))), turn };
}

function pick(point) {
  if (state.target || !conditions(state).ready) return update({ target: null });
  const target = camera.toTable(point).map((value) => rounded(value, camera.scale > 4 ? 1 : 0));
  if (!inReach(target)) return showError("That place is out of reach.");
  update({ target });
  return $("go-there").focus({ preventScroll: true });
}

canvas.onpointerdown = (event) => {
  if (event.button) return;
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, spot(event));
  if (drag) drag.moved = true;
  else drag = { kind: kindAt(spot(event)), start: spot(event), placement: state.placement };
};

canvas.onpointermove = (event) => {
  const [point, before] = [spot(event), pointers.get(event.pointerId)];
  if (!before) {
    canvas.dataset.grip = kindAt(point);
    return;
  }
  drag.moved ||= distance(point, drag.start) > CLICK_PIXELS;
  if (!drag.moved) return;
  pointers.set(event.pointerId, point);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  if (other) camera.zoom(distance(point, other) / (distance(before, other) || 1), other);
  else if (drag.kind === "pan") camera.pan(difference(point, before));
  else if (placing()) update({ placement: dragged(point, event.shiftKey) });
};

canvas.onpointerup = canvas.onpointercancel = (event) => {
  if (!pointers.delete(event.pointerId) || pointers.size) return;
  if (drag.moved && drag.kind !== "pan" && state.placement) place(state.placement);
  if (!drag.moved && event.type === "pointerup") pick(spot(event));
  drag = null;
};

canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    camera.zoom(
      Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 300, 0.3)),
      spot(event),
    );
  },
  { passive: false },
);

// A stray tap must not move the arm, so a click only offers the move.
watch("target camera", ({ target }) => {
  const button = $("go-there");
  button.hidden = !target;
  if (!target) return;
  button.textContent = `Go to X ${fixed(target[0], 1)}  Y ${fixed(target[1], 1)}`;
  const [x, y] = camera.toScreen(target);
  const half = button.offsetWidth / 2 + 4;
  button.style.left = `${Math.min(Math.max(x, half), camera.width - half)}px`;
  button.style.top = `${y < 70 ? y + 64 : y}px`;
});

$("go-there").onclick = () => {
  goTo(...state.target);
  update({ target: null });
};
addEventListener("keydown", (event) => event.key === "Escape" && update({ target: null }));
