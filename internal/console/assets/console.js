// The pages work without this script. It only keeps the overview fresh, and
// shows that a test request is under way.
"use strict";

const refreshMillis = 2000;

async function refresh() {
  const offline = document.getElementById("offline");
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
    if (response.redirected) return location.assign(response.url);
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    document.querySelector("main").replaceWith(page.querySelector("main"));
    offline.hidden = true;
  } catch {
    offline.hidden = false;
  }
}

// Replacing the page would take away the reader's selection or keyboard focus.
function inUse() {
  return !getSelection().isCollapsed || document.querySelector("main :focus-visible") !== null;
}

async function keepFresh() {
  if (!document.hidden && !inUse()) await refresh();
  setTimeout(keepFresh, refreshMillis);
}

if (document.querySelector("main[data-live]")) setTimeout(keepFresh, refreshMillis);

for (const button of document.querySelectorAll("button[data-busy]")) {
  const idle = button.textContent;
  const show = (busy) => {
    button.disabled = busy;
    button.textContent = busy ? button.dataset.busy : idle;
  };
  button.form.addEventListener("submit", () => show(true));
  addEventListener("pageshow", () => show(false));
}
