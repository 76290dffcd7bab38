// Calls to the public API. A failure is an Error whose message is fit to show.

import { askForKey, currentKey, keyHeaders } from "./api-key.js";

const UNREACHABLE = "The service did not answer. Check that it is running, and try again.";
const RECONNECT_MILLISECONDS = 1500;
const MOST_BUSY_ANSWERS = 20;

class ApiError extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

export function address(path, parameters = {}) {
  const url = new URL(path, document.baseURI);
  const given = Object.entries(parameters).filter(([, value]) => (value ?? "") !== "");
  url.search = String(new URLSearchParams(given)).replaceAll("%2C", ",");
  return url.href;
}

export const jobPath = (id, route) => `jobs/${encodeURIComponent(id)}${route ? `/${route}` : ""}`;

/** The parameters that ask the service for a candidate, or for a level of the tree. */
export function asking(candidate) {
  const [, n_clusters] = candidate?.match(/^k(\d+)$/) ?? [];
  return n_clusters ? { n_clusters } : { candidate };
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Calls `send` for a Response: again if the service is busy, or wants another key. */
async function checked(send) {
  for (let busyAnswers = 0; ;) {
    const key = currentKey();
    const response = await send(keyHeaders()).catch((error) => {
      throw error.name === "AbortError" ? error : new ApiError(UNREACHABLE);
    });
    if (response.ok) return response;
    if (response.status === 401) {
      const reason = key ? "The service does not know that key." : "This service needs a key.";
      if (key !== currentKey() || (await askForKey(reason))) continue;
      throw new ApiError(reason, 401);
    }
    const problem = await response.json().catch(() => ({}));
    if (problem.code === "busy" && ++busyAnswers < MOST_BUSY_ANSWERS) {
      await pause(1000 * (Number(response.headers.get("Retry-After")) || 1));
      continue;
    }
    const fallback = `The service, or a proxy before it, answered with status ${response.status}.`;
    throw new ApiError(problem.detail ?? fallback, response.status);
  }
}

export const request = (path, parameters, options = {}) =>
  checked((headers) => fetch(address(path, parameters),
    { ...options, headers: { ...options.headers, ...headers } }));

/** Ids may be integers past 2^53, which a number would round. They are kept as written. */
function parse(text) {
  if (!/[:,[]-?\d{16,}[,}\]]/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_, value, context) =>
    /^-?\d+$/.test(context?.source) && !Number.isSafeInteger(value) ? context.source : value);
}

export async function getJson(path, parameters, signal) {
  return parse(await (await request(path, parameters, { signal })).text());
}

export async function postJson(path, parameters, content, signal, headers) {
  const options = { method: "POST", body: JSON.stringify(content), signal, headers };
  return parse(await (await request(path, parameters, options)).text());
}

/** Posts a file with settings. It is not fetch, which cannot report an upload's progress. */
export async function upload(path, file, settings, signal, onProgress = () => {}) {
  const form = new FormData();
  form.append("settings", JSON.stringify(settings));
  const files = file.parts ?? [file];
  for (const part of files) form.append("file", part);
  // A file that has changed on disk would otherwise look like a service that is down.
  await Promise.all(files.map((part) => part.slice(0, 1).arrayBuffer())).catch(() => {
    throw new ApiError("The file has changed or moved since you chose it. Choose it again.");
  });
  const response = await checked((headers) => new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const call = new XMLHttpRequest();
    call.open("POST", address(path));
    for (const [name, value] of Object.entries(headers)) call.setRequestHeader(name, value);
    call.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    call.onload = () => resolve(new Response(call.responseText, { status: call.status }));
    call.onerror = reject;
    call.onabort = () => reject(signal.reason);
    signal.addEventListener("abort", () => call.abort());
    call.send(form);
  }));
  return parse(await response.text());
}

/** The data of each server-sent event. It is not EventSource, which cannot send a key. */
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let pending = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (pending + chunk.value).split("\n");
    pending = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) yield parse(line.slice(5));
  }
}

/** Resolves to the ended job. `onProgress` gets null while the service is out of reach. */
export async function followJob(id, signal, onProgress) {
  for (;;) {
    try {
      for await (const event of events(await request(jobPath(id, "events"), {}, { signal }))) {
        if (event.dataset) return event;
        onProgress(event);
      }
    } catch (error) {
      if (signal.aborted || (error.status >= 400 && error.status < 500)) throw error;
      onProgress(null);
    }
    await pause(RECONNECT_MILLISECONDS);
  }
}
