// Evaluates to a list of what is wrong with the layout of the page.
(() => {
  const faults = [];
  const page = document.documentElement;
  const pictures = [...document.querySelectorAll(".panels svg")];
  if (pictures.length === 0) faults.push("empty: the page has no plot");
  for (const element of [page, ...document.querySelectorAll(".table")]) {
    if (element.scrollWidth > element.clientWidth) faults.push(`too wide: ${element.textContent.slice(0, 40)}`);
  }

  // Boxes may share a pixel, as a box of text is a little larger than its letters.
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const holds = (a, b) => b.left > a.left - 1 && b.right < a.right + 1 && b.top > a.top - 1 && b.bottom < a.bottom + 1;
  for (const picture of pictures) {
    const [name, frame] = [picture.getAttribute("aria-label"), picture.getBoundingClientRect()];
    const texts = [];
    for (const element of picture.querySelectorAll("text, path, circle")) {
      const [box, what] = [element.getBoundingClientRect(), element.textContent || element.tagName];
      if (!holds(frame, box)) faults.push(`clipped: ${what} in ${name}`);
      if (element.tagName !== "text") continue;
      for (const other of texts) if (overlap(box, other.box)) faults.push(`overlap: ${what} and ${other.what} in ${name}`);
      texts.push({ box, what });
    }
  }
  return faults;
})();
