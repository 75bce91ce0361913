// What all pages behind the login share: who is there, how a failure shows, and keeping up to date.

import { Problem, get } from "./api.js";
import { byId, element } from "./dom.js";

export const isActive = ({ state }) => state === "queued" || state === "running";

/** The id at the end of the address. */
export const pageId = () => location.pathname.split("/").filter(Boolean).at(-1);

export function report(error) {
  if (error.name === "AbortError") return;
  if (!(error instanceof Problem)) console.error(error);
  const banner = byId("banner");
  if (error.status === 401) {
    // Leaving for the login page would lose what was typed on this one.
    const login = element("a", { href: "/login", target: "_blank" }, "Log in again in a new tab");
    banner.replaceChildren("Your session has ended. ", login, ", then carry on here.");
  } else {
    banner.textContent = error.message;
  }
  banner.hidden = false;
}

/** Handle a click or a form's submission, one at a time. A refusal shows in `place`, or else at the top. */
export function onAction(target, action, place) {
  const isForm = target instanceof HTMLFormElement;
  const button = isForm ? target.querySelector("button:not([type])") : target;
  target.addEventListener(isForm ? "submit" : "click", async (event) => {
    event.preventDefault();
    if (button.ariaBusy === "true") return;
    button.ariaBusy = "true";
    byId("banner").hidden = true;
    place?.replaceChildren();
    try {
      await action();
    } catch (error) {
      if (place && error.status > 401) place.textContent = error.message;
      else report(error);
    } finally {
      button.ariaBusy = "false";
    }
  });
}

/**
 * Call `refresh` for as long as it returns true, sitting out a restart of the server.
 * Returns a function that refreshes at once, and starts again if need be.
 */
export function watch(refresh, milliseconds) {
  let timer, controller, failed;
  async function step() {
    clearTimeout(timer);
    controller?.abort();
    const { signal } = (controller = new AbortController());
    const start = performance.now();
    let again;
    try {
      again = await refresh(signal);
      if (failed) byId("banner").hidden = true;
      failed = false;
    } catch (error) {
      if (signal.aborted) return;
      report(error);
      failed = true;
      again = [0, 401].includes(error.status) || error.status >= 500;
    }
    // A slow answer means a large scan or a busy server, so it earns a longer pause.
    const pause = Math.max(milliseconds, performance.now() - start, document.hidden || failed ? 3000 : 0);
    if (again && !signal.aborted) timer = setTimeout(step, pause);
  }
  step();
  return step;
}

async function copy(button) {
  const source = byId(button.dataset.copy);
  getSelection().selectAllChildren(source);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = "Copied";
  } catch {
    // Browsers offer the clipboard only on loopback and over HTTPS.
    button.textContent = "Press Ctrl-C";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

/** Run a page's script with the user who is logged in, or go to the login page. */
export async function start(main) {
  addEventListener("unhandledrejection", (event) => report(event.reason));
  for (const button of document.querySelectorAll("[data-copy]")) button.onclick = () => copy(button);
  let user;
  try {
    user = await get("/me");
  } catch (error) {
    if (error.status !== 401) return report(error);
    return location.replace(`/login?${new URLSearchParams({ next: location.pathname + location.search })}`);
  }
  byId("user").textContent = `Logged in as ${user.name}`;
  byId("admin-link").hidden = !user.admin;
  try {
    await main(user);
  } catch (error) {
    report(error);
  }
}
