// What seldom changes in the view: the grid, the reach, the keep-out circle and the job's path.

import { fixed } from "../format.js";
import { state } from "../store.js";
import { camera } from "./camera.js";

const LEAST_GRID_PIXELS = 60;
const DENSE = 20000; // points, above which the path is drawn as a hairline, which is much quicker

const layer = document.createElement("canvas").getContext("2d");

export function reachOutline(side) {
  const outline = new Path2D();
  for (const edge of state.machine.reach[side]) {
    edge.forEach(([x, y], index) => (index ? outline.lineTo(x, y) : outline.moveTo(x, y)));
    outline.closePath();
  }
  return outline;
}

export function inReach([x, y]) {
  layer.resetTransform();
  return layer.isPointInPath(reachOutline(state.side), x, y, "evenodd");
}

export function drawScenery(context, colours) {
  const pixel = 1 / camera.scale;
  const reach = reachOutline(state.side);
  context.reset();
  camera.aim(context);
  context.fillStyle = colours.reach;
  context.fill(reach, "evenodd");
  drawKeepOut(context, colours);
  drawGrid(context, colours);
  camera.aim(context);
  context.strokeStyle = colours.reachEdge;
  context.lineWidth = 1.25 * pixel;
  context.stroke(reach);
  if (state.path && state.placement && (state.tab !== "teach" || state.run?.running)) {
    drawPath(context.canvas, reach, colours);
    context.resetTransform();
    context.drawImage(layer.canvas, 0, 0);
  }
}

function drawKeepOut(context, colours) {
  const { keepOut, base } = state.machine;
  context.save();
  context.beginPath();
  context.arc(base[0], base[1], keepOut, 0, 2 * Math.PI);
  context.fillStyle = colours.keepOut;
  context.fill();
  context.setLineDash([4 / camera.scale, 4 / camera.scale]);
  context.lineWidth = 1 / camera.scale;
  context.strokeStyle = colours.keepOutEdge;
  context.stroke();
  context.restore();
}

function drawGrid(context, colours) {
  const least = LEAST_GRID_PIXELS / camera.scale;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * decade).find((size) => size >= least);
  const { width, height } = camera;
  const [low, high] = [camera.toTable([0, height]), camera.toTable([width, 0])];
  const ratio = context.canvas.width / width;
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.font = `10px ${colours.font}`;
  for (const axis of [0, 1]) {
    for (let index = Math.ceil(low[axis] / step); index * step < high[axis]; index++) {
      const at = Math.round(camera.toScreen([index * step, index * step])[axis]);
      const label = fixed(index * step, step < 1 ? 1 : 0);
      context.fillStyle = index ? colours.grid : colours.axis;
      if (axis) context.fillRect(0, at, width, 1);
      else context.fillRect(at, 0, 1, height);
      context.fillStyle = colours.faint;
      if (axis && at > (width < 500 ? 170 : 60) && at < height - 24)
        context.fillText(index ? label : "Y 0", 6, at - 4);
      if (!axis && at < width - 34) context.fillText(index ? label : "X 0", at + 4, height - 6);
    }
  }
}

function drawPath({ width, height }, reach, colours) {
  const { path, placement } = state;
  const pixel = 1 / camera.scale;
  Object.assign(layer.canvas, { width, height });
  camera.aim(layer);
  layer.translate(placement.at[0], placement.at[1]);
  layer.rotate((placement.turn * Math.PI) / 180);
  layer.lineJoin = "round";
  const hairline = (pixel * camera.width) / width;
  layer.lineWidth = 0.99 * hairline;
  layer.strokeStyle = colours.rapid;
  layer.stroke(path.rapids);
  layer.lineWidth = path.count > DENSE ? 0.99 * hairline : 1.6 * pixel;
  layer.strokeStyle = colours.path;
  layer.stroke(path.feeds);

  // Whatever has been drawn outside the reach turns red.
  const outside = new Path2D(reach);
  const [left, top] = camera.toTable([0, 0]);
  outside.rect(left - 1e4, top + 1e4, camera.width * pixel + 2e4, -camera.height * pixel - 2e4);
  camera.aim(layer);
  layer.globalCompositeOperation = "source-atop";
  layer.fillStyle = colours.outside;
  layer.fill(outside, "evenodd");
}
