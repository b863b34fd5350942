// Calls to the server.

export class Refusal extends Error {
  constructor(error, status) {
    super(error.message);
    Object.assign(this, { error, status });
  }
}

let token = sessionStorage.getItem("token");

export function setToken(given) {
  token = given;
  sessionStorage.setItem("token", given);
}

export async function call(method, path, body, settings = {}) {
  const headers = token ? { Authorization: `Bearer ${encodeURI(token)}` } : {};
  let response;
  try {
    response = await fetch(`/api/${path}`, { method, body, headers, ...settings });
  } catch (failure) {
    if (failure.name === "AbortError") throw failure;
    throw new Refusal({ message: "The server does not answer. Is peakpack serve still running?" });
  }
  if (response.ok) return response;
  const plain = { error: { message: `The server answered with status ${response.status}.` } };
  throw new Refusal((await response.json().catch(() => plain)).error, response.status);
}

export const json = async (...request) => (await call(...request)).json();
