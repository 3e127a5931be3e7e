// Points and frames by name, and saving what was taught.

import { $, fill, h, iconButton, onSubmit } from "../dom.js";
import { fixed } from "../format.js";
import { ask, request } from "../link.js";
import { confirmed } from "../question.js";
import { state, watch } from "../store.js";

const titled = (name, text) => h("div.title", {}, h("strong", {}, name), h("p", {}, text));
const axes = (values) =>
  values.map((value, axis) => `${"XYZC"[axis]} ${fixed(value, 1)}`).join("  ");
const empty = (text) => h("li.empty", {}, text);

/** Teaching a name again replaces what it stood for, so that is asked first. */
async function teach(command, known, values) {
  const taken = known.some(({ name }) => name === values.name.trim());
  const question = [`Move ${values.name} here?`, "Teach again", "Its present place is forgotten."];
  return (!taken || (await confirmed(...question))) && (await ask(command, values)).ok;
}

function pointRow({ name, frame, pose }) {
  const again = () => teach("teach_point", state.taught.points, { name, frame });
  return h(
    "li",
    {},
    titled(name, `${axes(pose.slice(0, 3))}${frame ? `  in ${frame}` : ""}`),
    iconButton("play", `Jump to ${name}`, () => ask("visit", { name }), "ready"),
    iconButton("target", `Teach ${name} again`, again, "teachable"),
    iconButton("close", `Remove ${name}`, () => ask("remove_point", { name })),
  );
}

function frameRow({ name, x, y, z, turn }) {
  const axis = {
    onclick: () => ask("teach_x_axis", { name }),
    "aria-label": `The X axis of ${name} passes here`,
    "data-needs": "teachable",
  };
  const again = () => teach("teach_origin", state.taught.frames, { name });
  return h(
    "li",
    {},
    titled(name, `${axes([x, y, z])}  ${fixed(turn, 1)}°`),
    h("button.small", axis, "X axis here"),
    iconButton("target", `Teach the origin of ${name} again`, again, "teachable"),
    iconButton("close", `Remove the frame ${name}`, () => ask("remove_frame", { name })),
  );
}

watch("taught", ({ taught: { points, frames, file } }) => {
  fill($("points"), points.length ? points.map(pointRow) : empty("Jog to a place, and name it."));
  const about = "Points in a frame follow it when a tray is moved and taught again.";
  fill($("frames"), frames.length ? frames.map(frameRow) : empty(about));
  const select = $("new-point").elements.frame;
  const option = (value, text) => h("option", { value, selected: value === select.value }, text);
  fill(
    select,
    option("", "No frame"),
    frames.map(({ name }) => option(name, name)),
  );
  select.hidden = !frames.length;
  $("taught-file").textContent = `Every change is kept in ${file}.`;
});

onSubmit($("new-point"), async ({ name, frame }) => {
  const values = { name: name.value, frame: frame.value || null };
  if (await teach("teach_point", state.taught.points, values)) name.value = "";
});
onSubmit($("new-frame"), async ({ name }) => {
  if (await teach("teach_origin", state.taught.frames, { name: name.value })) name.value = "";
});

async function save(name) {
  const response = await request(name);
  if (!response) return;
  const href = URL.createObjectURL(new Blob([await response.blob()]));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

$("save-gcode").onclick = () => save("taught.gcode");
$("save-script").onclick = () => save("taught.py");
