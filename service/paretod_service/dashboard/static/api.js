// Calls to the server, with the token once it has asked for one.

import { dialog, el, fill, labelled, note } from "./dom.js";

const TOKEN = "paretod-token";
let asking = null;
let isReadOnly = false;

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = () => sessionStorage.getItem(TOKEN);
export const mayChange = () => !isReadOnly;
export const studyPath = (name) => `v1/studies/${encodeURIComponent(name)}`;
export const campaignPath = (name) => `v1/campaigns/${encodeURIComponent(name)}`;

export async function send(path, { method = "GET", query = [], body } = {}) {
  const search = String(new URLSearchParams(query));
  for (;;) {
    const sent = token();
    const response = await fetch(search ? `${path}?${search}` : path, {
      method,
      body: body === undefined || body instanceof Blob ? body : JSON.stringify(body),
      headers: sent ? { Authorization: `Bearer ${sent}` } : {},
    }).catch(() => {
      throw new Refusal(0, "The server does not answer.");
    });
    isReadOnly = response.headers.get("Paretod-Access") === "read";
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      throw new Refusal(response.status, problem.detail ?? `The server answered ${response.status}.`);
    }
    if (sent === token()) await (asking ??= askForToken(sent !== null));
  }
}

export async function call(path, options) {
  return (await send(path, options)).json();
}

export async function download(path, query, name) {
  save(await (await send(path, { query })).blob(), name);
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function askForToken(wasWrong) {
  const input = el("input", { type: "password", required: true, pattern: "[ -~]+", autocomplete: "off" });
  const content = [
    wasWrong && el("p", { class: "problem" }, "That is not the server's token."),
    labelled("Token", input),
    note("It is the server's PARETOD_TOKEN, or its read-only one. This tab keeps it until it is closed."),
  ];
  const box = dialog("This server needs its token", content, "Open", () => {
    sessionStorage.setItem(TOKEN, input.value.trim());
  });
  box.querySelector("footer > :last-child").remove();
  return new Promise((resolve) => box.addEventListener("close", () => resolve((asking = null))));
}

export function showTrouble(message) {
  const banner = document.getElementById("trouble");
  fill(banner, message);
  banner.hidden = !message;
}

// For buttons: a refusal is shown, and not left to the console.
export function attempt(work) {
  return () => work().catch((error) => dialog("That did not work", el("p", { class: "problem" }, error.message)));
}

// Runs `refresh` until the page is left, and at once whenever the returned function is called. Runs never overlap,
// and a slow server gets longer rests.
export function keepFresh(refresh, signal) {
  let wake = null;
  let urged = false;
  (async () => {
    while (!signal.aborted) {
      const started = performance.now();
      const wasUrged = urged;
      urged = false;
      try {
        if (!document.hidden) await refresh(wasUrged);
        if (!signal.aborted) showTrouble(null);
      } catch (error) {
        if (!(error instanceof Refusal)) reportError(error);
        if (!signal.aborted) showTrouble(error.message);
      }
      const rest = Math.min(Math.max(1000, 3 * (performance.now() - started)), 10_000);
      if (!urged) await new Promise((resolve) => setTimeout((wake = resolve), rest));
    }
  })();
  return () => {
    urged = true;
    wake?.();
  };
}
