// Calls to the server, with the token once it has asked for one.

import { button, dialog, el, fill, labelled, note, working } from "./dom.js";

const TOKEN = "paretod-token";
const SILENT = "The server does not answer.";
// In ms: until the server is asked whether it lives, until it is called slow, and until a question is asked anew.
const [PATIENCE, SLOW, LONGEST_WAIT] = [3000, 12_000, 120_000];
let asking = null;
let isReadOnly = false;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = () => sessionStorage.getItem(TOKEN);
export const serverUrl = () => new URL(".", location).href.replace(/\/$/, ""); // a proxy may have put it under a path
export const mayChange = () => !isReadOnly;
export const studyPath = (name) => `v1/studies/${encodeURIComponent(name)}`;
export const campaignPath = (name) => `v1/campaigns/${encodeURIComponent(name)}`;

export async function send(path, { method = "GET", query = [], body, isQuick, keepalive } = {}) {
  const search = String(new URLSearchParams(query));
  for (;;) {
    const sent = token();
    const response = await fetch(search ? `${path}?${search}` : path, {
      method,
      keepalive,
      body: body === undefined || body instanceof Blob ? body : JSON.stringify(body),
      headers: sent ? { Authorization: `Bearer ${sent}` } : {},
      signal: isQuick ? AbortSignal.timeout(LONGEST_WAIT) : null,
    }).catch(silence);
    isReadOnly = response.headers.get("Paretod-Access") === "read";
    showAccess();
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      throw new Refusal(response.status, problem.detail ?? `The server answered ${response.status}.`);
    }
    if (sent === token()) await (asking ??= askForToken(sent !== null));
  }
}

export function silence() {
  throw new Refusal(0, SILENT);
}

export async function call(path, options) {
  return (await send(path, { isQuick: !options?.method, ...options })).json().catch(silence);
}

export async function download(path, query, name) {
  const blob = await (await send(path, { query })).blob().catch(silence);
  // Without a byte-order mark, Excel reads CSV in the system's code page.
  const needsMark = name.endsWith(".csv") && blob.size > (await blob.text()).length;
  save(needsMark ? new Blob(["\ufeff", blob], { type: blob.type }) : blob, name);
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function askForToken(wasWrong) {
  const input = el("input", { type: "password", required: true, pattern: "[ -~]+", autocomplete: "off" });
  const content = [
    wasWrong && el("p", { class: "problem" }, "That is not a token of this server, or it is revoked."),
    labelled("Token", input),
    note("It is one that an admin made for you, or the server's own. This tab keeps it until it is closed."),
  ];
  const box = dialog("This server needs its token", content, "Open", () => {
    sessionStorage.setItem(TOKEN, input.value.trim());
  });
  box.querySelector("footer > :last-child").remove();
  return new Promise((resolve) => box.addEventListener("close", () => resolve((asking = null))));
}

function showAccess() {
  const signOut = () => {
    sessionStorage.removeItem(TOKEN);
    location.reload();
  };
  const place = document.getElementById("access");
  const badge = isReadOnly && el("span", { class: "badge" }, "read-only");
  const tokens = !isReadOnly && el("a", { href: "#/tokens" }, "Tokens");
  if (place) fill(place, badge, token() !== null && [tokens, button("Sign out", signOut)]);
}

export function showTrouble(message) {
  const banner = document.getElementById("trouble");
  fill(banner, message);
  banner.hidden = !message;
}

// For buttons: they show that they are at work, and a refusal is shown and not left to the console.
export function attempt(work) {
  const show = (error) => dialog("That did not work", el("p", { class: "problem" }, error.message));
  return (event) => working(event?.currentTarget, work).catch(show);
}

// Reports a wait that is too long, until the returned function is called. A large study may well take some seconds.
function watch(report) {
  let since = performance.now();
  let isOver = false;
  const timer = setInterval(async () => {
    if (asking) return (since = performance.now());
    const lives = await fetch("healthz", { signal: AbortSignal.timeout(PATIENCE) }).catch(() => false);
    if (isOver) return;
    if (!lives) report(new Refusal(0, SILENT));
    else if (performance.now() - since > SLOW) report(new Refusal(null, "The server is slow to answer."));
  }, PATIENCE);
  return () => {
    isOver = true;
    clearInterval(timer);
  };
}

// Runs `refresh` until the page is left, and at once whenever the returned function is called. Runs never overlap,
// and a slow server gets longer rests. `fail` hears of each run that fails or stalls, and may word the banner.
export function keepFresh(refresh, signal, fail) {
  let wake = null;
  let urged = false;
  const report = (error) => signal.aborted || showTrouble(fail?.(error) ?? error.message);
  const urge = () => {
    urged = true;
    wake?.();
  };
  document.addEventListener("visibilitychange", urge, { signal });
  (async () => {
    while (!signal.aborted) {
      const started = performance.now();
      const stopWatching = watch(report);
      urged = false;
      try {
        if (!document.hidden) await refresh();
        if (!document.hidden && !signal.aborted) showTrouble(null);
      } catch (error) {
        if (!(error instanceof Refusal)) reportError(error);
        report(error);
      }
      stopWatching();
      const rest = Math.min(Math.max(1000, 3 * (performance.now() - started)), 5000);
      if (!urged) await new Promise((resolve) => setTimeout((wake = resolve), rest));
    }
  })();
  return urge;
}
