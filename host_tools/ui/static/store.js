// What the page knows: the parts that the server sends (see ui/commands.py), and a few of its own.

export const state = {
  server: "connecting", // "up" or "down"
  live: { link: "down", task: "" },
  notices: [],
};

const watchers = [];

/** Calls `react` whenever one of the named parts changes. */
export function watch(names, react) {
  watchers.push([names.split(" "), react]);
}

export function update(parts) {
  Object.assign(state, parts);
  for (const [names, react] of watchers) {
    if (names.some((name) => name in parts)) react(state);
  }
}

/** Like `watch`, but only when the value that `pick` takes from those parts changes. */
export function watchValue(names, pick, react) {
  let last;
  watch(names, () => {
    const value = pick(state);
    const text = JSON.stringify(value);
    if (text !== last) {
      last = text;
      react(value);
    }
  });
}
