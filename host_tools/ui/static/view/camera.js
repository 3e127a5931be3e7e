// Which part of the table the view shows. Places are [x, y]: in mm, or in CSS pixels on the screen.

import { update } from "../store.js";

const LEAST_SCALE = 0.05; // pixels a mm
const MOST_SCALE = 200;

export const camera = {
  width: 1,
  height: 1,
  scale: 1,
  centre: [0, 0],
  framed: null, // the box that it keeps in view, until a person moves it

  toScreen([x, y]) {
    const { centre, scale } = this;
    return [this.width / 2 + (x - centre[0]) * scale, this.height / 2 - (y - centre[1]) * scale];
  },

  toTable([x, y]) {
    const { centre, scale } = this;
    return [centre[0] + (x - this.width / 2) / scale, centre[1] - (y - this.height / 2) / scale];
  },

  /** Makes the context draw in mm, with Y up. */
  aim(context) {
    const ratio = context.canvas.width / this.width;
    const [x, y] = this.toScreen([0, 0]);
    context.setTransform(this.scale * ratio, 0, 0, -this.scale * ratio, x * ratio, y * ratio);
  },

  frame(box) {
    const [left, bottom, right, top] = box;
    const margin = Math.min(this.width, this.height) * 0.12;
    const room = [this.width - margin - 90, this.height - margin]; // beside the tools and the gauge
    const scale = Math.min(room[0] / (right - left), room[1] / (top - bottom));
    this.set(scale, [(left + right) / 2, (bottom + top) / 2], box);
  },

  zoom(factor, about = [this.width / 2, this.height / 2]) {
    const fixed = this.toTable(about);
    const scale = limited(this.scale * factor);
    const towards = (at, axis) => fixed[axis] + ((at - fixed[axis]) * this.scale) / scale;
    this.set(scale, this.centre.map(towards));
  },

  pan([x, y]) {
    this.set(this.scale, [this.centre[0] - x / this.scale, this.centre[1] + y / this.scale]);
  },

  set(scale, centre, framed = null) {
    Object.assign(this, { scale: limited(scale), centre, framed });
    update({ camera: this });
  },
};

const limited = (scale) => Math.min(Math.max(scale, LEAST_SCALE), MOST_SCALE);

export function boxAround(places) {
  const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

export function turned([x, y], degrees) {
  const angle = (degrees * Math.PI) / 180;
  return [x * Math.cos(angle) - y * Math.sin(angle), x * Math.sin(angle) + y * Math.cos(angle)];
}

export const sum = (a, b) => [a[0] + b[0], a[1] + b[1]];
export const difference = (a, b) => [a[0] - b[0], a[1] - b[1]];
