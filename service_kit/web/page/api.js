// Asking the service. The token lasts as long as the tab, and travels only in a header.

const KEY = `token for ${location.pathname}`;
const TIMEOUT_MS = 15_000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(KEY) !== null;
export const keepToken = (token) => sessionStorage.setItem(KEY, token);
export const forgetToken = () => sessionStorage.removeItem(KEY);

/** Paths are relative, so that the page works under a proxy's prefix. */
async function ask(path, { timeoutMs = TIMEOUT_MS, ...options } = {}) {
  const token = sessionStorage.getItem(KEY) ?? "";
  if (!/^[!-~]+$/.test(token)) throw new Refusal(401, "That is not a token");
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const signal = AbortSignal.timeout(timeoutMs);
  const reply = await fetch(path, { ...options, headers, signal }).catch(() => {
    throw new Refusal(0, "The service does not answer");
  });
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  throw new Refusal(reply.status, problem.detail ?? `The service answered ${reply.status}`);
}

export const get = async (path, options) => (await ask(path, options)).json();

export const post = (path, body) => get(path, { method: "POST", body: JSON.stringify(body) });

export const put = (path, body) => get(path, { method: "PUT", body: JSON.stringify(body) });

export const remove = (path) => ask(path, { method: "DELETE" });

export async function download(path) {
  const reply = await ask(path);
  const link = document.createElement("a");
  link.download = /filename="(.*)"/.exec(reply.headers.get("Content-Disposition"))[1];
  link.href = URL.createObjectURL(await reply.blob());
  link.click();
  URL.revokeObjectURL(link.href);
}
