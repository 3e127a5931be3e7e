// Works a controller through CNCjs's server, as its web page does.
//
//     node cncjs_session.cjs NODE_MODULES HTTP_PORT SERIAL_PORT JOB REFUSED_JOB
//
// Prints what CNCjs believed after each step, as JSON.

const fs = require("node:fs");
const path = require("node:path");

const [modules, httpPort, port, job, refusedJob] = process.argv.slice(2);
const connect = require(path.join(modules, "socket.io-client"));
const server = `http://127.0.0.1:${httpPort}`;
const PATIENCE_MS = 120000;

const known = { status: {}, settings: {}, sender: {}, workflow: "idle", read: [] };
const seen = {};
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function until(what, condition) {
  for (const end = Date.now() + PATIENCE_MS; !(await condition()); await sleep(50)) {
    if (Date.now() > end) throw new Error(`waited for ${what}: ${JSON.stringify(known)}`);
  }
}

async function signIn() {
  const reply = await fetch(`${server}/api/signin`, { method: "POST" }).catch(() => null);
  return reply && (await reply.json()).token;
}

const place = () => ["x", "y", "z"].map((axis) => Number(known.status.wpos[axis]));
const isIn = (state) => known.status.activeState === state;
const restsAt = (...point) => isIn("Idle") && place().every((at, axis) => at === point[axis]);
const heard = (start) => known.read.some((line) => line.startsWith(start));

async function main() {
  let token;
  await until("the server", async () => (token = await signIn()));
  const socket = connect(server, { query: `token=${token}` });
  socket.on("controller:state", (_, state) => (known.status = state.status));
  socket.on("controller:settings", (_, settings) => (known.settings = settings));
  socket.on("sender:status", (status) => (known.sender = status));
  socket.on("workflow:state", (state) => (known.workflow = state));
  socket.on("serialport:read", (line) => known.read.push(line));
  await new Promise((resolve) => socket.on("startup", resolve));
  const command = (...words) => socket.emit("command", port, ...words);
  const start = async (file) => {
    const text = fs.readFileSync(file, "utf8");
    await new Promise((resolve) => command("gcode:load", "job", text, {}, resolve));
    command("gcode:start");
  };

  socket.emit("open", port, { controllerType: "Grbl", baudrate: 115200 });
  await until("the settings", () => isIn("Alarm") && known.settings.settings?.$133);
  seen.version = known.settings.version;

  command("homing");
  await until("homing", () => restsAt(65, 50, 0));

  // Its jog buttons send three lines, not $J.
  for (const line of ["G91", "G0 X10 Y-5 Z2", "G90"]) command("gcode", line);
  await until("the jog", () => restsAt(75, 45, 2));

  await start(job);
  await until("the circles", () => isIn("Run") && known.sender.received > 30);
  command("gcode:pause");
  await until("the hold", () => isIn("Hold") && known.status.subState === 0);
  seen.held = place();
  await sleep(600);
  seen.still_held = place();
  command("gcode:resume");
  await until("the job's end", () => known.workflow === "idle" && restsAt(70, 50, 7));
  seen.errors = known.read.filter((line) => /^(error|ALARM)/.test(line));

  await start(refusedJob);
  await until("the alarm", () => isIn("Alarm") && heard("ALARM:2") && heard("error:9"));
  await sleep(600);
  seen.refused = { place: place(), workflow: known.workflow, error: heard("error:15") };
  command("gcode:stop", { force: true });
  await until("the stop", () => known.workflow === "idle");
  command("unlock");
  await until("the unlocking", () => isIn("Idle"));
  command("gcode", "G0 X0 Y0");
  await until("a move without homing", () => restsAt(0, 0, 0));
  console.log(JSON.stringify(seen));
}

main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
