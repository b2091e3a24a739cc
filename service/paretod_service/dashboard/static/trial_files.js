// The files that are kept with a trial. They are fetched by script, since a link could not carry the token.

import { attempt, call, save, send, silence } from "./api.js";
import { button, el, fill } from "./dom.js";
import { fileSize } from "./format.js";

const PICTURE = /\.(png|jpe?g|gif|webp|svg)$/i;
const [MOST_PICTURES, LARGEST_PICTURE] = [24, 10 * 2 ** 20];

export function trialFiles(studyPath, trial) {
  const path = `${studyPath}/trials/${encodeURIComponent(trial.id)}/files`;
  const place = el("div");
  const fetchFile = async (name) => {
    const response = await send(`${path}/${name.split("/").map(encodeURIComponent).join("/")}`);
    return response.blob().catch(silence);
  };
  const draw = ({ files }) => {
    const pictures = files.filter(({ name, size }) => PICTURE.test(name) && size <= LARGEST_PICTURE);
    const items = files.map((file) => item(file, fetchFile, pictures.slice(0, MOST_PICTURES).includes(file)));
    if (items.length) place.append(el("ul", { class: "files", "aria-label": "Files" }, items));
  };
  call(path).then(draw, (error) => fill(place, problem(`Its files cannot be listed. ${error.message}`)));
  return place;
}

// A blob's address has our origin, so an SVG that was opened from one would run its scripts as ours. A picture
// therefore gets a data address, which has no origin, and a download loses its type.
function item({ name, size }, fetchFile, isShown) {
  const download = async () =>
    save(new Blob([await fetchFile(name)], { type: "application/octet-stream" }), name.split("/").pop());
  const link = button(name, attempt(download), { class: "link", "aria-label": `Download ${name}` });
  const element = el("li", {}, link, el("span", { class: "note" }, fileSize(size)));
  const show = (blob) => {
    const reader = new FileReader();
    const onerror = (event) => event.target.replaceWith(problem("It cannot be shown as a picture."));
    reader.onload = () => element.append(el("img", { src: reader.result, alt: name, onerror }));
    reader.readAsDataURL(blob);
  };
  if (isShown) fetchFile(name).then(show, (error) => element.append(problem(error.message)));
  return element;
}

function problem(text) {
  return el("p", { class: "problem" }, text);
}
