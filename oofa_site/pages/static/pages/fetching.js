// Asking the server for a page without leaving this one.

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export async function readPage(response) {
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// The page at `url`, or null if the server is away or refuses.
export async function pageInBackground(url) {
  try {
    const response = await fetch(url, { headers: { "X-Background": "1" }, signal: AbortSignal.timeout(60_000) });
    return response.ok ? await readPage(response) : null;
  } catch {
    return null;
  }
}

// Replace an element with its namesake in `page`. Returns the new one, or null if either is missing.
export function takeFrom(page, id) {
  const current = document.getElementById(id);
  const fresh = page.getElementById(id);
  if (!current || !fresh) return null;
  current.replaceWith(fresh);
  return fresh;
}
