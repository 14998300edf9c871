// What the browser has made of a report or of the live page.
(() => {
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
      if (Math.min(box.height, box.width) > 0 && box.height < 9) faults.push(`too small: ${text}`);
    });
  }
  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
  const strangers = "[src]:not([src='/live.js']), script:not([src]), a:not([href^='/']), b, img, iframe, form, link:not([href='data:,'])";
  for (const node of document.querySelectorAll(strangers)) faults.push(`foreign: ${node.outerHTML}`);
  for (const { name } of performance.getEntriesByType("resource")) {
    if (new URL(name).origin !== location.origin) faults.push(`loaded: ${name}`);
  }
  return faults;
})();
