// The dialog that revises a study. Its edits are merged into the spec as it is when they are sent.

import { call, send, silence } from "./api.js";
import { own } from "./columns.js";
import { dialog, el, note } from "./dom.js";
import { parsedExactly } from "./format.js";
import { specForm } from "./spec_form.js";

const WHAT_HAPPENS =
  "Nothing is deleted or run again. Past trials are judged anew, and changing back restores the front.";
const CROSSED = "Saved, but another revision came at the same moment. See under Revisions whether it still holds.";

// `field` is the label of the one to start in. `remarkOn(status)` may have something to say about the outcome.
export async function revise({ path, view, refresh }, field, remarkOn) {
  const [opened, { algorithms }] = await Promise.all([statusFrom(path), call("v1/algorithms")]);
  const form = specForm(opened, { algorithms, told: view.told ?? [], like: view.recommendation?.trial });
  const named = new Set(); // the clashes that the user has been shown
  let base = form.read(); // as it was before the edits that are not saved yet
  const box = dialog("Revise the study", [note(WHAT_HAPPENS), form.element], "Revise", async () => {
    const [mine, now, clashes] = [form.read(), await statusFrom(path), []];
    const spec = merged([], [base, mine, now.spec], clashes);
    if (clashes.some((clash) => !named.has(clash))) {
      for (const clash of clashes) named.add(clash);
      const remedy = "Nothing is saved. Press Revise again to put yours in its place.";
      throw new Error(["Someone else has changed the same thing meanwhile:", ...clashes, remedy].join("\n"));
    }
    const changed = Object.keys(mine).filter((key) => !same(spec[key], now.spec[key]));
    if (!changed.length) return note("This is what the study has already.");
    const body = Object.fromEntries(changed.map((key) => [key, spec[key] ?? null]));
    const after = await statusFrom(path, { method: "PATCH", body }).finally(refresh);
    base = mine;
    return after.revision > now.revision + 1 ? el("p", { class: "caution" }, CROSSED) : remarkOn(after);
  });
  box.classList.add("wide");
  box.oninput = () => (box.oncancel = (event) => event.preventDefault()); // a stray Escape would lose the typing
  const first = [...box.querySelectorAll("input")].find((input) => input.ariaLabel === field);
  first?.focus();
  first?.select();
}

async function statusFrom(path, options) {
  const status = parsedExactly(await (await send(path, options)).text().catch(silence));
  return { ...status, spec: { noisy: false, abort: [], ...status.spec } };
}

// Theirs, with what differs between the base and mine. A value that both have changed is added to the `clashes`.
// An algorithm's options belong to it, so it counts as one value.
function merged(path, versions, clashes) {
  const [base, mine, theirs] = versions;
  if (same(base, mine)) return theirs;
  if (path[0] !== "algorithm" && versions.every(isTable)) {
    const under = (key) => versions.map((each) => own(each, key));
    const keys = [...new Set([theirs, mine].flatMap(Object.keys))];
    const entries = keys.map((key) => [key, merged([...path, key], under(key), clashes)]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }
  if (!same(theirs, base) && !same(theirs, mine))
    clashes.push(`${path.join(".")} is now ${theirs == null ? "absent" : JSON.stringify(theirs)}`);
  return mine;
}

function isTable(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function same(a, b) {
  return JSON.stringify(a ?? null) === JSON.stringify(b ?? null);
}
