// Numbers, values and names as people read them. The service's own sentences are in English too.

const LOCALE = "en-US";
const AS_THE_SERVICE = { roundingMode: "halfEven" };

export const whole = (number) => number.toLocaleString(LOCALE);

export const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

export function digits(number, maximumSignificantDigits) {
  const size = Math.abs(number);
  const notation = size >= 1e15 || (size > 0 && size < 1e-5) ? "scientific" : "standard";
  return number.toLocaleString(LOCALE, { maximumSignificantDigits, notation, ...AS_THE_SERVICE });
}

/** Never rounds a part up to the whole. */
export const percent = (share) =>
  share < 1 && share >= 0.995 ? ">99%" : `${digits(100 * share, 2)}%`;

export function bytes(size) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(size, 1)) / 3));
  return `${digits(size / 1000 ** power, 3)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

export const duration = (seconds) =>
  seconds < 100 ? `${digits(seconds, 2)} s` : `${digits(seconds / 60, 2)} min`;

export function moment(timestamp) {
  const date = new Date(timestamp);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = isToday ? {} : { month: "short", day: "numeric" };
  return date.toLocaleString(undefined, { ...day, hour: "numeric", minute: "2-digit" });
}

export function cell(value) {
  if (value === null || value === undefined) return "missing";
  if (Array.isArray(value)) {
    return `[${value.slice(0, 3).map(cell).join("; ")}${value.length > 3 ? "; …" : ""}]`;
  }
  if (typeof value !== "number") return String(value);
  // Years and codes look wrong with a separator.
  return Number.isInteger(value) && Math.abs(value) < 1e4 ? String(value) : digits(value, 12);
}

export const jobName = (job) => job.file_name ?? `Job ${job.id.slice(0, 8)}`;

export const fileStem = (job) => jobName(job).replace(/(\.\w{1,7})?(\.gz)?$/, "");

export const hasClasses = (job) => job.settings.method !== "sc";

export const clusterName = (job, label) =>
  job.names?.[label] ?? (hasClasses(job) || typeof label === "string"
    ? String(label)
    : `${segmentCount(job) ? "Segment" : "Cluster"} ${label}`);

/** If the job found no clear groups: the number of segments that it advises. */
export const segmentCount = (job) => job.result?.n_clusters === 1 &&
  job.warnings.find(({ code }) => code === "no_clear_groups")?.remedy?.settings.n_clusters;

/** The service's messages count rows from 1, as a person does. */
export const rowName = (row) => String(row.id ?? `Row ${whole(row.row + 1)}`);

/** Round values between `low` and `high`, about `wanted` of them. */
export function ticks(low, high, wanted) {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const values = Array.from({ length: Math.ceil(wanted) + 1 }, (_, at) => (first + at) * step + 0);
  return values.filter((value) => value <= high);
}
