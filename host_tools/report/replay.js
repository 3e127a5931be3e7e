// Moves the arm, the readouts and the charts' cursors to one moment of the run.
"use strict";
const byId = (id) => document.getElementById(id);
const frames = JSON.parse(byId("frames").textContent);
const duration = frames.t.at(-1);
const [plotLeft, plotRight] = frames.plotSpan;
let now = 0;
let playing = false;
let lastPaint = 0;

function show(seconds) {
  now = Math.min(Math.max(seconds, 0), duration);
  const next = Math.max(frames.t.findIndex((t) => t >= now), 1);
  const share = (now - frames.t[next - 1]) / (frames.t[next] - frames.t[next - 1]);
  const at = (rows) => rows[next - 1].map((value, i) => value + share * (rows[next][i] - value));
  const [elbow, wrist, tool] = [frames.elbow, frames.wrist, frames.tool].map(at);
  const [x, y, , turn] = tool;
  const pointer = byId("workspace").viewBox.baseVal.width / 30;
  const radians = (turn * Math.PI) / 180;
  byId("arm").setAttribute("d", `M0,0L${elbow}L${wrist}L${x},${y}`);
  byId("pivots").setAttribute("d", `M0,0h0M${elbow}h0`);
  byId("tool").setAttribute("d", `M${x},${y}h0`);
  byId("pointer").setAttribute(
    "d", `M${x},${y}l${pointer * Math.cos(radians)},${pointer * Math.sin(radians)}`);

  const values = [...tool, ...at(frames.joints)];
  document.querySelectorAll(".readout dd").forEach((cell, i) => {
    cell.textContent = values[i].toFixed(2);
  });
  const line = frames.line[share < 0.5 ? next - 1 : next];
  byId("source").textContent = line ? `${line}: ${frames.source[line] ?? ""}` : "";
  byId("clock").textContent = `${now.toFixed(2)} s`;
  byId("time").value = now;
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.style.left = `${100 * (plotLeft + ((plotRight - plotLeft) * now) / duration)}%`;
  }
}

function paint(milliseconds) {
  if (!playing) return;
  show(now + (Math.max(milliseconds - lastPaint, 0) / 1000) * byId("speed").value);
  lastPaint = milliseconds;
  if (now < duration) requestAnimationFrame(paint);
  else play(false);
}

function play(on) {
  playing = on;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (now >= duration) now = 0;
  lastPaint = performance.now();
  requestAnimationFrame(paint);
}

function seek(seconds) {
  play(false);
  show(seconds);
}

function zoom(toWork) {
  const reach = Number(byId("workspace").dataset.reach);
  const [left, bottom, right, top] = toWork ? frames.bounds : [-reach, -reach, reach, reach];
  const size = 1.08 * Math.max(right - left, top - bottom, 1);
  const corner = [(left + right - size) / 2, -(bottom + top + size) / 2];
  byId("workspace").setAttribute("viewBox", `${corner} ${size} ${size}`);
  byId("zoom").setAttribute("aria-pressed", toWork);
  byId("arm").style.opacity = byId("pivots").style.opacity = size < reach ? 0.25 : 1;
  show(now);
}

byId("play").onclick = () => play(!playing);
byId("time").oninput = (event) => seek(Number(event.target.value));
byId("zoom").onclick = () => zoom(byId("zoom").getAttribute("aria-pressed") === "false");
byId("zoom").hidden = !frames.bounds.length;
for (const button of document.querySelectorAll(".seek")) {
  button.onclick = () => seek(Number(button.dataset.t));
}
for (const chart of document.querySelectorAll(".chart")) {
  chart.onpointerdown = chart.onpointermove = (event) => {
    if (!event.buttons) return;
    const box = chart.getBoundingClientRect();
    const across = (event.clientX - box.left) / box.width;
    seek((duration * (across - plotLeft)) / (plotRight - plotLeft));
  };
}
zoom(false);
