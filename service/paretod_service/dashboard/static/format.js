// Values for people. Downloads have every digit.

const [DIGITS, MOST_DIGITS] = [5, 14];

export function number(value, digits = DIGITS) {
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const size = Math.abs(value);
  if (size >= 1e9 || size < 1e-4) return Number(value.toPrecision(digits)).toExponential();
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

// NaN unless all of the text is a finite number.
export function numberIn(text) {
  const value = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text.trim()) ? Number(text) : NaN;
  return Number.isFinite(value) ? value : NaN;
}

// A number in a list keeps its spelling where the browser can do that, since a choice of 1.0 is not one of 1.
export function parsedExactly(text) {
  return JSON.parse(text, function (key, value, context) {
    return JSON.rawJSON && Array.isArray(this) && typeof value === "number" ? JSON.rawJSON(context.source) : value;
  });
}

// As a study file has them between its brackets.
export function valuesText(values) {
  return values.map((each) => JSON.stringify(each)).join(", ");
}

export function valuesIn(text, name) {
  try {
    return parsedExactly(`[${text}]`);
  } catch {
    throw new Error(`${name}: expected values with commas between them, and any text in quotes`);
  }
}

// As many as it takes to tell the numbers among the values apart.
export function digitsFor(values) {
  const numbers = values.filter(Number.isFinite);
  const different = (digits) => new Set(numbers.map((value) => number(value, digits))).size;
  const all = different(MOST_DIGITS);
  let digits = DIGITS;
  while (different(digits) < all) digits++;
  return digits;
}

export function shown(value, digits = DIGITS) {
  if (Array.isArray(value)) return value.map((each) => shown(each, digits)).join(", ");
  return typeof value === "number" ? number(value, digits) : String(value ?? "");
}

// To two digits of its standard error, which is null if it is unknown, and undefined unless the value is an estimate.
export function estimated(value, sem, digits = DIGITS) {
  if (!sem) return shown(value, digits) + (sem === null ? " ± ?" : "");
  const decimals = 1 - Math.floor(Math.log10(sem));
  if (decimals >= 0 && decimals <= 6) return `${value.toFixed(decimals)} ± ${sem.toFixed(decimals)}`;
  const sure = Math.min(Math.max(Math.floor(Math.log10(Math.abs(value))) + 1 + decimals, 1), MOST_DIGITS);
  return `${number(Number(value.toPrecision(sure)), sure)} ± ${number(Number(sem.toPrecision(2)))}`;
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function fileSize(bytes) {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 3);
  return power ? `${number(bytes / 1024 ** power, 3)} ${["kB", "MB", "GB"][power - 1]}` : counted(bytes, "byte");
}

// Names that are alike tend to differ at their ends, so it is the middle that goes.
export function shortened(text, most) {
  const [letters, half] = [[...text], Math.floor(most / 2)];
  return letters.length > most
    ? [...letters.slice(0, most - half - 1), "…", ...letters.slice(-half)].join("")
    : text;
}

// Shortened, but no further than keeps different ones apart.
export function labels(texts, most) {
  const short = texts.map((text) => shortened(text, most));
  return new Set(short).size < new Set(texts).size ? labels(texts, most + 4) : short;
}

export function moment(iso) {
  return iso && new Date(iso).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
}
