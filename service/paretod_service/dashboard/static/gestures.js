// Pointing at, clicking and dragging over a flat plot of the front. plotly.js's own handling takes a straight drag
// for a band across every axis, prefers small markers to the large one that covers them, and keeps a finger from
// scrolling.

import { el, fill } from "./dom.js";

const REACH = 14; // pixels within which a pointer finds a mark
const [SHORTEST, DRIFT] = [10, 0.15]; // less than so many pixels, or this share of the other way, is not meant

export class Gestures {
  #start = null;
  #pointer = null;
  #isDrag = false;

  // `host` has `describe(row)`, `pick(row)`, `mayDrag()`, and `drop(spans)`, which gets pairs of a scale and the
  // [low, high] shares of it that a drag has covered. They may lie beyond 0 and 1.
  constructor(plot, host, signal) {
    Object.assign(this, { plot, host });
    this.box = el("div", { class: "brush", hidden: true });
    this.tip = el("div", { class: "hovertext", role: "tooltip", hidden: true });
    plot.element.append(this.box, this.tip);
    plot.element.classList.add("own-gestures");
    const { canvas } = plot;
    canvas.addEventListener("pointerdown", (event) => this.#press(event));
    canvas.addEventListener("pointermove", (event) => this.#move(event));
    canvas.addEventListener("pointerup", (event) => this.#lift(event));
    canvas.addEventListener("pointercancel", () => this.#cancel());
    canvas.addEventListener("pointerleave", () => this.point(null));
    canvas.addEventListener("click", (event) => this.#click(event));
    addEventListener("keydown", (event) => event.key === "Escape" && this.#cancel(), { signal });
    addEventListener("scroll", () => this.point(), { signal });
  }

  // Describes what lies under the pointer, which a new figure may have changed.
  point(pointer = this.#pointer) {
    const mark = (this.#pointer = pointer) && this.#markAt(pointer);
    this.tip.hidden = !mark;
    this.plot.element.classList.toggle("pointing", Boolean(mark));
    if (!mark) return;
    fill(
      this.tip,
      this.host.describe(mark.row).map((line) => el("div", {}, line)),
    );
    const beside = (at, size, room) => Math.max(at + REACH + size > room ? at - REACH - size : at + REACH, 0);
    this.tip.style.left = `${beside(pointer.clientX, this.tip.offsetWidth, innerWidth)}px`;
    this.tip.style.top = `${beside(pointer.clientY, this.tip.offsetHeight, innerHeight)}px`;
  }

  get #area() {
    return this.plot.painted?.marks && this.plot.canvas.querySelector(".nsewdrag")?.getBoundingClientRect();
  }

  #shares({ clientX, clientY }) {
    const area = this.#area;
    return area ? [(clientX - area.left) / area.width, (area.bottom - clientY) / area.height] : [NaN, NaN];
  }

  #markAt(event) {
    const [x, y] = this.#shares(event);
    if (!isInside(x, y)) return null;
    const { width, height } = this.#area;
    let [found, best] = [null, REACH];
    for (const mark of this.plot.painted.marks) {
      const distance = Math.hypot((mark.x - x) * width, (mark.y - y) * height);
      // In the middle of a highlighted mark the topmost wins, and on its rim the nearest of such marks.
      const rank = distance < mark.radius / 2 ? -Infinity : distance - (distance < mark.radius ? 2 * REACH : 0);
      if (rank <= best && isInside(mark.x, mark.y)) [found, best] = [mark, rank];
    }
    return found;
  }

  #press(event) {
    this.#isDrag = false;
    const start = this.#shares(event);
    if (event.pointerType === "touch" || event.button !== 0 || !isInside(...start) || !this.host.mayDrag()) return;
    this.#start = start;
    this.plot.canvas.setPointerCapture(event.pointerId);
  }

  #move(event) {
    const covered = this.#start && this.#covered(event);
    this.#isDrag ||= Boolean(covered);
    this.box.hidden = !covered;
    this.point(event.pointerType === "touch" || (this.#start && this.#isDrag) ? null : event);
    if (!covered) return;
    const [area, frame] = [this.#area, this.plot.canvas.getBoundingClientRect()];
    const [[left, right], [bottom, top]] = covered.box.map((span) =>
      span.map((at) => Math.min(Math.max(at, 0), 1)),
    );
    Object.assign(this.box.style, {
      left: `${area.left - frame.left + left * area.width}px`,
      top: `${area.bottom - frame.top - top * area.height}px`,
      width: `${(right - left) * area.width}px`,
      height: `${(top - bottom) * area.height}px`,
    });
  }

  #lift(event) {
    const covered = this.#start && this.#covered(event);
    this.#cancel();
    if (covered) this.host.drop(covered.spans);
  }

  #cancel() {
    this.#start = null;
    this.box.hidden = true;
  }

  #click(event) {
    const mark = !this.#isDrag && event.detail < 2 && this.#markAt(event);
    if (mark) this.host.pick(mark.row);
  }

  // The `box` to show for the drag so far, and the `spans` that it means; or null while it means nothing.
  #covered(event) {
    const { scales, isParallel } = this.plot.painted;
    const { width, height } = this.#area;
    const [xs, ys] = this.#shares(event).map((end, at) => [end, this.#start[at]].sort((a, b) => a - b));
    const [across, up] = [(xs[1] - xs[0]) * width, (ys[1] - ys[0]) * height];
    if (isParallel) {
      const place = Math.min(Math.max(Math.floor(((xs[0] + xs[1]) / 2) * scales.length), 0), scales.length - 1);
      const band = [0.35, 0.65].map((share) => (place + share) / scales.length);
      return up >= Math.max(SHORTEST, DRIFT * across) ? { box: [band, ys], spans: [[scales[place], ys]] } : null;
    }
    const meant = [across >= Math.max(SHORTEST, DRIFT * up) && xs, up >= Math.max(SHORTEST, DRIFT * across) && ys];
    const spans = meant.flatMap((span, at) => (span ? [[scales[at], span]] : []));
    return spans.length ? { box: meant.map((span) => span || [0, 1]), spans } : null;
  }
}

function isInside(...shares) {
  return shares.every((share) => share >= 0 && share <= 1);
}
