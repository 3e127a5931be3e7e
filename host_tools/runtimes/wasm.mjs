// Runs a script on WebAssembly MicroPython with ulab, as the unix port would:
//   MICROPYPATH=FOLDER node wasm.mjs PACKAGE SCRIPT [ARGUMENT...]
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [packageFolder, script, ...scriptArguments] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(packageFolder, "micropython.mjs")));
const python = await loadMicroPython({
  url: join(packageFolder, "micropython-ulab.wasm"),
  heapsize: 64 << 20,
  pystack: 64 << 10,
  stdout: (line) => process.stdout.write(`${line}\n`),
});

function copyIn(from, to) {
  python.FS.mkdir(to);
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), `${to}/${entry.name}`];
    if (entry.isDirectory()) copyIn(source, target);
    else python.FS.writeFile(target, readFileSync(source));
  }
}

copyIn(process.env.MICROPYPATH, "/staged");
try {
  const argv = JSON.stringify([script, ...scriptArguments]);
  python.runPython(`import sys; sys.path[:] = ["/staged"]; sys.argv[:] = ${argv}`);
  python.runPython(readFileSync(script, "utf8"));
  // This build collects garbage only between calls from JavaScript. A long script may
  // therefore leave its work in a function `step`, which is called until it returns False.
  const step = python.globals.get("step");
  while (step?.());
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
