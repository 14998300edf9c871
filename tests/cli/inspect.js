// Appended to a report: writes what the browser made of it into the element #facts.
const apart = (a, b) => a.right <= b.left + 1 || b.right <= a.left + 1 || a.bottom <= b.top + 1 || b.bottom <= a.top + 1;
const within = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
const faults = [];
for (const svg of document.querySelectorAll("svg")) {
  const labels = [...svg.querySelectorAll("text")].filter((label) => label.textContent.trim());
  const boxes = labels.map((label) => label.getBoundingClientRect());
  boxes.forEach((box, index) => {
    const text = labels[index].textContent.trim();
    if (!within(box, svg.getBoundingClientRect())) faults.push(`cut off: ${text}`);
    if (!boxes.slice(0, index).every((other) => apart(box, other))) faults.push(`overlaps: ${text}`);
  });
}
if (document.documentElement.scrollWidth > window.innerWidth) faults.push("the page scrolls sideways");
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent.trim());
const facts = {
  faults,
  pictures: [...document.querySelectorAll("section:has(svg)")].map((section) => section.id),
  status: texts(".status")[0],
  resources: texts("tbody td:first-child"),
  labels: texts("svg text"),
  agentsDrawn: document.querySelectorAll("#graph circle").length,
  foreign: document.querySelectorAll("[src], a, b, img, iframe, script:not(#inspect), link:not([href='data:,'])").length,
};
const holder = Object.assign(document.createElement("pre"), { id: "facts" });
holder.textContent = [...new TextEncoder().encode(JSON.stringify(facts))].join(" ");
document.body.append(holder);
