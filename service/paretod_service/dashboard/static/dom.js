// Elements are only ever built here, from text nodes, so that no name or message can become markup.

export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child !== false && child != null && child !== "");
}

// For what a live page draws again and again. It keeps the focus, by `data-key`, and any selected text.
export function fill(parent, ...children) {
  const fresh = parent.cloneNode(false);
  fresh.append(...present(children));
  if (fresh.isEqualNode(parent)) return;
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...fresh.childNodes);
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function button(label, onclick, properties = {}) {
  return el("button", { type: "button", "data-key": label, onclick, ...properties }, label);
}

// `options` are pairs of a value and its label.
export function select(options, chosen, onchange) {
  const items = options.map(([value, label]) => el("option", { value, selected: value === chosen }, label));
  return el("select", { onchange: (event) => onchange?.(event.target.value) }, items);
}

export function labelled(label, control) {
  control.setAttribute("aria-label", label);
  return el("label", {}, el("span", {}, label), control);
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
  const confirm = action && el("button", { class: "primary" }, action);
  const close = button(action ? "Cancel" : "Close", () => box.close());
  const onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      const result = await submit();
      if (!result) box.close();
      fill(outcome, result);
      close.textContent = "Close";
    } catch (error) {
      fill(outcome, el("p", { class: "problem" }, error.message));
    }
    confirm.disabled = false;
  };
  const form = el("form", { onsubmit }, el("h2", {}, title), content, outcome, el("footer", {}, confirm, close));
  const box = el("dialog", { "aria-label": title, onclose: () => box.remove() }, form);
  document.body.append(box);
  box.showModal();
  return box;
}
