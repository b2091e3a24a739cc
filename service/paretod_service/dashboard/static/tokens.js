// The server's named tokens, for an admin of all studies.

import { call, keepFresh, send } from "./api.js";
import { button, dialog, el, fill, labelled, note, panel, scroller, select, table } from "./dom.js";
import { moment } from "./format.js";

const ROLES = { worker: "worker: runs trials", reader: "reader: only looks", admin: "admin: does everything" };

export function tokensPage(main, signal) {
  const list = scroller("The named tokens");
  const create = button("New token", () => askToCreate(refresh));
  main.append(el("h1", { class: "unseen" }, "Tokens"), panel("Tokens", list, el("p", {}, create)));

  const refresh = keepFresh(async () => {
    const { tokens } = await call("v1/tokens");
    const rows = tokens.map((token) => row(token, refresh));
    const headings = ["Token", "Role", "Studies", "Created", "By", "Action"];
    fill(list, rows.length ? table(headings, rows) : note("There are no named tokens yet."));
  }, signal);
}

function row({ name, role, studies, created, created_by }, refresh) {
  const revoke = async () => {
    await send(`v1/tokens/${encodeURIComponent(name)}`, { method: "DELETE" });
    refresh();
  };
  const ask = () => dialog(`Revoke ${name}?`, note("Whoever has it is refused from now on."), "Revoke", revoke);
  const cells = [role, studies.join(", "), moment(created), created_by, button("Revoke", ask)];
  return el(
    "tr",
    { "data-key": name },
    el("th", { scope: "row", class: "name" }, name),
    cells.map((cell) => el("td", { class: "words" }, cell)),
  );
}

function askToCreate(refresh) {
  const [name, studies] = [el("input", { required: true }), el("input", { required: true, value: "*" })];
  const role = select(Object.entries(ROLES), "worker");
  const fields = Object.entries({ Name: name, Role: role, Studies: studies }).map((each) => labelled(...each));
  const hint = note("Studies are names or patterns such as wing-*, with commas between them.");
  const box = dialog("New token", [el("div", { class: "row" }, fields), hint], "Create", async () => {
    const patterns = studies.value.split(",").map((each) => each.trim());
    const body = { name: name.value.trim(), role: role.value, studies: patterns };
    const { token } = await call("v1/tokens", { method: "POST", body });
    box.querySelector("button.primary").remove();
    refresh();
    return [el("p", {}, "Copy it now. It cannot be shown again."), el("pre", {}, token)];
  });
}
