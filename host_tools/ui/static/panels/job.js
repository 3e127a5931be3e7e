// The loaded job: its check, its place, and running it.

import { $, fill, h, onSubmit, setText } from "../dom.js";
import { capital, count, duration, rounded } from "../format.js";
import { ask } from "../link.js";
import { state, update, watch, watchValue } from "../store.js";
import { place } from "../view/path.js";
import "./upload.js";

const start = $("start").elements;
const placement = $("placement").elements;
const [headline, detail, bar, actions] = $("verdict").children;

function verdict({ job, run, live }) {
  if (run?.running) {
    const held = /^(Hold|Door)/.test(live.state);
    return {
      tone: held ? "warn" : "busy",
      title: `${held ? "Held" : "Running"} · ${Math.floor(100 * run.share)} %`,
      text: `Line ${count(run.line)} of ${count(job.lines)} · ${duration(run.left)} left`,
      share: run.share,
    };
  }
  if (!job.check) {
    const title = job.lines === null ? "Reading" : job.fitting ? "Finding a place" : "Checking";
    const text = job.starting
      ? "The job starts when it has been checked from where the arm is now."
      : job.checkedLine > 0 && `Line ${count(job.checkedLine)} of ${count(job.lines)}`;
    return { tone: "busy", title, text, share: job.checkedLine / job.lines || null };
  }
  const { ok, errors, seconds, length, fromLine } = job.check;
  if (!ok) {
    const title = `${errors.length} ${errors.length === 1 ? "problem" : "problems"}`;
    return { tone: "bad", title, text: "The job cannot run like this." };
  }
  if (run?.error) {
    const title = run.resumeLine ? `Stopped at line ${count(run.resumeLine)}` : "Stopped";
    return { tone: run.stopped ? "warn" : "bad", title, text: !run.stopped && run.error };
  }
  if (run) return { tone: "good", title: `Done in ${duration(run.seconds)}` };
  const facts = `${duration(seconds)} · ${count(Math.round(length))} mm of feed moves`;
  return {
    tone: "good",
    title: fromLine ? `Checked from line ${fromLine}` : "Checked",
    text: facts,
  };
}

watch("job run live", () => {
  if (!state.job) return;
  const { tone, title, text, share } = verdict(state);
  $("verdict").className = `verdict ${tone}`;
  setText(headline, title);
  setText(detail, text || "");
  bar.hidden = share === undefined;
  if (share === null) bar.removeAttribute("value");
  else bar.value = share ?? 0;
});

const run = (line) => ask("run", { from_line: line || null, report: start.report.checked });
onSubmit($("start"), ({ line }) => run(line.valueAsNumber));

watchValue(
  "run",
  ({ run }) => (run && !run.running ? run : {}),
  ({ resumeLine, report }) => {
    const goOn = { onclick: () => run(resumeLine), "data-needs": "runnable" };
    fill(
      actions,
      resumeLine > 0 && h("button", goOn, `Go on from line ${count(resumeLine)}`),
      report && h("a.button", { href: "report", target: "_blank" }, "Open the report"),
    );
  },
);

// Recording takes a real board's time, so there it has to be asked for.
watchValue(
  "machine",
  ({ machine }) => machine.simulated,
  (free) => (start.report.checked = free),
);

watch("job", ({ job }) => {
  $("drop").hidden = Boolean(job);
  $("loaded").hidden = !job;
  setText($("job-name"), job?.name ?? "");
  const time = job?.check?.ok && !job.check.fromLine && duration(job.check.seconds);
  setText(
    $("job-facts"),
    [job?.lines && `${count(job.lines)} lines`, time].filter(Boolean).join(" · "),
  );
});
watchValue(
  "job",
  ({ job }) => job?.id,
  () => (start.line.value = ""),
);
watchValue(
  "job",
  ({ job }) => job?.feed ?? "",
  (feed) => (placement.feed.value = feed),
);

watch("placement", ({ placement: shown }) => {
  const values = shown ? [...shown.at, shown.turn].map((value) => rounded(value)) : [];
  [...placement].slice(0, 4).forEach((input, index) => {
    if (input !== document.activeElement) input.value = values[index] ?? ""; // else it is being typed
  });
});

$("placement").onsubmit = (event) => event.preventDefault();
$("placement").onchange = ({ target }) => {
  if (!$("placement").reportValidity()) return;
  const [x, y, z, turn, feed] = [...placement].map((input) => input.valueAsNumber);
  if (target === placement.feed) ask("set_feed", { feed: feed || null });
  else place({ at: [x, y, z], turn });
};
$("fit").onclick = () => ask("fit");
$("unload").onclick = () => ask("unload");

function problem({ line, message }, tone) {
  const where = line > 0 && h("b", {}, `Line ${count(line)}`);
  const onclick = () => update({ markedLine: line });
  return h("li", {}, h(`button.problem.${tone}`, { onclick }, where, capital(message)));
}

watchValue(
  "job",
  ({ job }) => job?.check ?? { errors: [], warnings: [] },
  ({ errors, warnings }) => {
    update({ markedLine: 0 });
    fill(
      $("problems"),
      errors.map((finding) => problem(finding, "bad")),
      warnings.map((finding) => problem(finding, "warn")),
    );
  },
);
