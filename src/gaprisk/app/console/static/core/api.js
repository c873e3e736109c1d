// The client of the API, and the key that it sends.

const KEY = "gaprisk.key";
const element = (id) => document.getElementById(id);
let asking;
let clockOffset = 0;

/** The service's time in milliseconds. The browser's own clock may be wrong. */
export const now = () => Date.now() + clockOffset;

export const key = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);

/** A refusal by the service, or a job's failure. `errors` point at the fields at fault. */
export class Refusal extends Error {
  constructor({ detail, errors }, status) {
    super(detail);
    Object.assign(this, { errors: errors ?? [], status });
  }
}

export async function send(method, path, { body, query = {}, wait, signal } = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  url.search = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null && value !== ""));
  const headers = wait ? { Prefer: `wait=${wait}` } : {};
  if (body && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  for (;;) {
    const sent = key();
    if (sent) headers.Authorization = `Bearer ${sent}`;
    const response = await fetch(url, { method, headers, body, signal }).catch((error) => {
      throw signal?.aborted ? error : new Error("The service cannot be reached. Is it still running?");
    });
    clockOffset = Date.parse(response.headers.get("Date")) - Date.now() || 0;
    if (response.ok) return response;
    if (response.status !== 401) {
      const unreadable = { detail: `The service answered with status ${response.status}.` };
      throw new Refusal(await response.json().catch(() => unreadable), response.status);
    }
    if (key() === sent) {
      asking ??= askForKey(sent).finally(() => (asking = null));
      await asking;
    }
  }
}

export const get = async (path, options) => (await send("GET", path, options)).json();
export const post = async (path, body, options) => (await send("POST", path, { body, ...options })).json();

/** The newest items of a list. */
export async function newest(path, query, signal) {
  return (await get(path, { query: { limit: 200, ...query }, signal })).items;
}

export function upload(path, file, query) {
  const form = new FormData();
  form.append("file", file);
  return post(path, form, { query });
}

function askForKey(refused) {
  const dialog = element("key");
  element("key-error").textContent = refused ? "That key is unknown or revoked." : "";
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve, reject) => {
    dialog.onclose = () => {
      forgetKey();
      if (!dialog.returnValue) return reject(new Error("This service needs an API key."));
      (element("key-keep").checked ? localStorage : sessionStorage).setItem(KEY, element("key-text").value.trim());
      element("key-text").value = "";
      element("forget-key").hidden = false;
      resolve();
    };
  });
}

function forgetKey() {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
}

element("forget-key").hidden = !key();
element("forget-key").onclick = () => {
  forgetKey();
  location.reload();
};
