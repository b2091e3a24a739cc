// Elements are only ever built here, from text nodes, so that no name or message can become markup.

const KEPT = ["open", "data-working"]; // attributes that come from the user's own clicks
const handlers = new WeakMap();

export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  const events = Object.keys(properties).filter((name) => name.startsWith("on"));
  for (const [name, value] of Object.entries(properties)) {
    if (events.includes(name)) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  if (events.length) handlers.set(element, events);
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child !== false && child != null && child !== "");
}

// For what a live page draws again and again. Elements that are there already, by tag and `data-key`, are brought up
// to date in place, so that focus, scrolling and drags go on. A handler must therefore find its element by the event.
export function fill(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  adopt(parent, el("div", {}, children));
  if (key && !parent.contains(document.activeElement))
    parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

function adopt(parent, fresh) {
  const identity = (node) => `${node.nodeName} ${node.type} ${node.dataset?.key}`;
  const spare = new Map([...parent.childNodes].map((node) => [identity(node), []]));
  for (const node of [...parent.childNodes].reverse()) spare.get(identity(node)).push(node);
  const wanted = [...fresh.childNodes].map((node) => renewed(spare.get(identity(node))?.pop(), node));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function renewed(old, fresh) {
  if (!old) return fresh;
  if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && !KEPT.includes(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of [old, fresh].flatMap((each) => handlers.get(each) ?? [])) old[name] = fresh[name];
  handlers.set(old, handlers.get(fresh));
  const { value, checked } = fresh;
  adopt(old, fresh);
  if (old.matches("input, select") && old.value !== value) old.value = value;
  if (old.type === "checkbox") old.checked = checked;
  return old;
}

// A `disabled` one keeps the focus. A double click counts once, unless it `repeats`.
export function button(label, act, { disabled, repeats, ...properties } = {}) {
  const onclick = (event) => {
    if (!disabled && (repeats || event.detail < 2)) act(event);
  };
  const state = { "data-key": label, "aria-disabled": Boolean(disabled) && "true" };
  return el("button", { type: "button", onclick, ...state, ...properties }, label);
}

// Runs `work` unless it is running already, and shows on the element that it is.
export async function working(element, work) {
  if (element?.hasAttribute("data-working")) return;
  element?.setAttribute("data-working", "");
  try {
    await work();
  } finally {
    element?.removeAttribute("data-working");
  }
}

// `options` are pairs of a value and its label.
export function select(options, chosen, onchange) {
  const items = options.map(([value, label]) => el("option", { value, selected: value === chosen }, label));
  return el("select", { onchange: (event) => onchange?.(event.target.value) }, items);
}

export function tick(label, checked, onchange) {
  const box = el("input", { type: "checkbox", checked, onchange: (event) => onchange(event.target.checked) });
  return el("label", {}, box, label);
}

export function labelled(label, control) {
  control.setAttribute("aria-label", label);
  return el("label", { "data-key": label }, el("span", {}, label), control);
}

export function panel(title, ...children) {
  return el("section", { class: "panel", "aria-label": title }, el("h2", {}, title), children);
}

export function note(...text) {
  return el("p", { class: "note" }, text);
}

export function table(headings, rows) {
  const head = headings.map((each) => (each instanceof Node ? each : el("th", { scope: "col" }, each)));
  return el("table", {}, el("thead", {}, el("tr", {}, head)), el("tbody", {}, rows));
}

// What may be too wide for the screen. The keyboard can scroll it.
export function scroller(label) {
  return el("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": label });
}

// `submit` may throw, and then its message is shown and the dialog stays. If it returns content, so is that.
export function dialog(title, content, action, submit) {
  const outcome = el("div", { role: "status" });
  const once = (event) => void (event.detail > 1 && event.preventDefault());
  const confirm = action && el("button", { class: "primary", onclick: once }, action);
  const close = button(action ? "Cancel" : "Close", () => box.close());
  const send = async () => {
    const result = await submit();
    if (!result) box.close();
    fill(outcome, result);
    close.textContent = "Close";
  };
  const onsubmit = (event) => {
    event.preventDefault();
    working(confirm, send).catch((error) => fill(outcome, el("p", { class: "problem" }, error.message)));
  };
  const ending = el("div", { class: "ending" }, outcome, el("footer", {}, confirm, close));
  const form = el("form", { onsubmit }, el("h2", {}, title), content, ending);
  const box = el("dialog", { "aria-label": title, onclose: () => box.remove() }, form);
  document.body.append(box);
  box.showModal();
  return box;
}

export function closeDialogs() {
  for (const box of document.querySelectorAll("dialog")) box.close();
}
