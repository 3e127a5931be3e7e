// The job's path and its place. `state.placement` follows a drag before the server has heard of it.

import { rounded } from "../format.js";
import { ask, request } from "../link.js";
import { state, update, watchValue } from "../store.js";
import { sum, turned } from "./camera.js";

const [FEED, RAPID] = [0, 1]; // as in ui/preview.py

function build(buffer) {
  const count = buffer.byteLength / 12;
  if (!count) return null;
  const points = new Float32Array(buffer, 0, 2 * count);
  const tags = new Int32Array(buffer, 8 * count, count);
  const paths = { [FEED]: new Path2D(), [RAPID]: new Path2D() };
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let index = 0; index < count; index++) {
    const [x, y, kind] = [points[2 * index], points[2 * index + 1], tags[index] & 3];
    const path = index > 0 && paths[kind];
    if (path && kind !== (tags[index - 1] & 3))
      path.moveTo(points[2 * index - 2], points[2 * index - 1]);
    if (path) path.lineTo(x, y);
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return { feeds: paths[FEED], rapids: paths[RAPID], box, points, tags, count };
}

watchValue(
  "job",
  ({ job }) => (job?.lines ? job.id : null),
  async (id) => {
    update({ path: null });
    const response = id && (await request("preview"));
    const path = response && build(await response.arrayBuffer());
    if (id === state.job?.id) update({ path });
  },
);

const ofServer = ({ job }) => (job?.at ? { at: job.at, turn: job.turn } : null);
watchValue("job", ofServer, (placement) => update({ placement }));

export async function place({ at, turn }) {
  const placement = { at: at.map((value) => rounded(value)), turn };
  update({ placement });
  if (!(await ask("place", placement)).ok) update({ placement: ofServer(state) });
}

/** Where a point of the program lies on the table. */
export const placed = (point, { at, turn } = state.placement) => sum(at, turned(point, turn));

export function corners() {
  const [left, bottom, right, top] = state.path.box;
  return [
    [left, bottom],
    [right, bottom],
    [right, top],
    [left, top],
  ].map((point) => placed(point));
}

/** The end of a line of the file, or of the last one before it that moves. */
export function placeOfLine(line) {
  const { points, tags } = state.path;
  const index = Math.max(
    tags.findLastIndex((tag) => tag >> 2 <= line),
    0,
  );
  return placed([points[2 * index], points[2 * index + 1]]);
}
