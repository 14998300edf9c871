// Fetches the page again and again, and replaces the sections that have changed.
const SHORTEST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 5000;
// A page that is slow to make is asked for less often, which spares the daemon.
const PAUSE_FOR_EACH_MS = 4;
// Longer than the dashboard waits for daemons.
const PATIENCE_MS = 25000;

const main = document.querySelector("main");
// Each section as it was served, before the reader unfolded anything.
const served = new WeakMap([...main.children].map((section) => [section, section.outerHTML]));

function show(page) {
  const shown = new Map([...main.children].map((section) => [section.id, section]));
  const sections = [...page.querySelector("main").children].map((fresh) => {
    const old = shown.get(fresh.id);
    if (old && served.get(old) === fresh.outerHTML) return old;
    served.set(fresh, fresh.outerHTML);
    for (const details of fresh.querySelectorAll("details")) {
      details.open = document.getElementById(details.id)?.open ?? details.open;
    }
    return fresh;
  });
  // Sections that stay are not moved, so they keep their selection and focus.
  for (const old of shown.values()) if (!sections.includes(old)) old.remove();
  sections.forEach((section, place) => {
    if (main.children[place] !== section) main.insertBefore(section, main.children[place] ?? null);
  });
  document.title = page.title;
}

function markStale(isStale) {
  document.getElementById("stale").hidden = !isStale;
  main.classList.toggle("stale", isStale);
}

async function refresh() {
  const started = performance.now();
  if (!document.hidden) {
    try {
      const response = await fetch(location.pathname, { signal: AbortSignal.timeout(PATIENCE_MS) });
      show(new DOMParser().parseFromString(await response.text(), "text/html"));
      markStale(false);
    } catch {
      markStale(true);
    }
  } else {
    // Whoever comes back to this tab must not take an old plan for current.
    main.classList.add("stale");
  }
  const pause = PAUSE_FOR_EACH_MS * (performance.now() - started);
  setTimeout(refresh, Math.min(Math.max(pause, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS));
}

setTimeout(refresh, SHORTEST_PAUSE_MS);
