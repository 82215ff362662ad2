// Prices are held as whole ten-thousandths, as in the engine, so that stepping by a tick is exact.
export const SCALE = 10000;

export const toUnits = (text) => (text == null ? null : Math.round(Number(text) * SCALE));
export const toText = (units) => (units / SCALE).toFixed(4).replace(/\.?0+$/, "");
export const decimalsOf = (text) => (text.split(".")[1] ?? "").length;

const formats = [0, 1, 2, 3, 4].map(
  (digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);

export const count = (number) => formats[0].format(number);

/** A price with at least its tick's decimals, so that a column of them lines up. */
export function price(text, tick = "1") {
  return text == null ? "–" : formats[Math.max(decimalsOf(tick), decimalsOf(text))].format(Number(text));
}

export const signed = (number, text) => (number > 0 ? "+" : number < 0 ? "−" : "") + text;
export const direction = (number) => (number > 0 ? "up" : number < 0 ? "down" : "muted");

export function change({ last_price: last, reference_price: reference, tick }) {
  if (last == null || reference == null) return { amount: "", percent: "", tone: "muted" };
  const units = toUnits(last) - toUnits(reference);
  // A spread's reference may be zero or less, and a share of that means nothing.
  const percent = Number(reference) > 0 && Math.abs((100 * units) / toUnits(reference)).toFixed(2);
  return {
    amount: signed(units, price(toText(Math.abs(units)), tick)),
    percent: percent ? signed(percent === "0.00" ? 0 : units, `${percent}%`) : "",
    tone: direction(units),
  };
}

/** What a person typed, as plain digits: "21,795" and full-width digits are fine. Null if it is no number. */
export function typed(text) {
  const plain = text.normalize("NFKC").replace(/\s/g, "").replace("−", "-");
  return /^-?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?$/.test(plain) ? plain.replaceAll(",", "") : null;
}

export const jst = (ms) => new Date(ms + 9 * 3600_000).toISOString().slice(0, 19).replace("T", " ");

const isLocal = document.documentElement.dataset.zone === "local";
/** How far the chosen zone is ahead of UTC at a moment. */
export const zoneOffsetMs = (ms) => (isLocal ? -new Date(ms).getTimezoneOffset() * 60_000 : 9 * 3600_000);
/** "2026-08-07 09:00:00", in the chosen zone. */
export const stamp = (ms) => new Date(ms + zoneOffsetMs(ms)).toISOString().slice(0, 19).replace("T", " ");
export const timeOf = (iso) => stamp(Date.parse(iso)).slice(11);
const zoneNames = new Intl.DateTimeFormat("en", { timeZoneName: "short" });
export const zoneName = (ms) => (isLocal ? zoneNames.formatToParts(ms).find(({ type }) => type === "timeZoneName").value : "JST");

export function duration(ms) {
  const seconds = Math.max(0, Math.ceil(ms / 1000));
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const minutes = `${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
  return seconds < 3600 ? minutes : `${Math.floor(seconds / 3600)}:${minutes}`;
}
