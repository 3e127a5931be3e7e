// The socket to the server: news comes in, commands go out, and it is opened again when lost.

import { showError } from "./notices.js";
import { state, update } from "./store.js";

const RETRY_MS = 700;
const SILENCE_MS = 3000; // the server speaks twice a second

let socket = null;
let silence = 0;
let lastId = 0;
const awaited = new Map();

export function connect() {
  const own = new WebSocket(new URL("socket", document.baseURI).href.replace(/^http/, "ws"));
  const lose = () => {
    if (socket !== own) return;
    socket = null;
    own.close();
    for (const settle of awaited.values()) settle({ error: "The server is not connected." });
    awaited.clear();
    update({ server: "down", live: { link: "down", task: "" } });
    setTimeout(connect, RETRY_MS);
  };
  socket = own;
  own.onclose = lose;
  own.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = setTimeout(lose, SILENCE_MS);
    const { news, reply } = JSON.parse(data);
    if (news) update(state.server === "up" ? news : { ...news, server: "up" });
    if (reply) awaited.get(reply.id)?.(reply);
    awaited.delete(reply?.id);
  };
}

/** Sends a command whose failure needs no telling. */
export function tell(name, values = {}) {
  const open = socket?.readyState === WebSocket.OPEN;
  if (open) socket.send(JSON.stringify({ do: name, ...values }));
  return open;
}

/** Sends a command, shows why if it fails, and resolves to `{ok, value}`. */
export async function ask(name, values = {}) {
  const id = ++lastId;
  const reply = tell(name, { ...values, id })
    ? await new Promise((settle) => awaited.set(id, settle))
    : { error: "The server is not connected." };
  if (reply.error) showError(reply.error);
  return { ok: !reply.error, value: reply.value };
}

/** Like `ask`, for what travels over HTTP. Resolves to the response, or to null. */
export async function request(path, options) {
  try {
    const response = await fetch(path, options);
    if (response.ok) return response;
    showError(await response.text());
  } catch {
    showError("The server does not answer.");
  }
  return null;
}
