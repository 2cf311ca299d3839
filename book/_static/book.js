// Mends a few things in the theme.

// The theme finds scrolling boxes on load and on resize, so it would miss those in a solution.
document.addEventListener("click", () => globalThis.dispatchEvent(new Event("resize")));

// The theme opens a download in a new tab, where some servers would show a notebook as text.
const downloadButtons = ".btn-download-notebook-button, .btn-download-library-button";
for (const link of document.querySelectorAll(downloadButtons)) {
  link.download = "";
}

// On a phone the contents are a dialog, which would stay open over the section that was chosen.
for (const dialog of document.querySelectorAll("dialog[id$=sidebar-modal]")) {
  dialog.addEventListener("click", (event) => {
    if (event.target.closest("a[href^='#']")) dialog.close();
  });
}

// A folded box knows what to do with a click on its title, but fails on anything inside the title.
for (const title of document.querySelectorAll(".admonition.dropdown > .admonition-title")) {
  for (const link of title.querySelectorAll("a")) link.replaceWith(...link.childNodes);
  const passToTitle = (event) => {
    if (event.target === title) return;
    event.stopPropagation();
    title.click();
  };
  title.addEventListener("click", passToTitle, { capture: true });
}

// A browser may break a line after a formula, which would strand the punctuation that follows it.
for (const formula of document.querySelectorAll("article span.math")) {
  const after = formula.nextSibling;
  const marks = after instanceof Text && after.data.match(/^[.,;:?!)’]+/);
  if (!marks) continue;
  const pair = document.createElement("span");
  pair.style.whiteSpace = "nowrap";
  after.splitText(marks[0].length);
  formula.before(pair);
  pair.append(formula, after);
}

// The theme's name for a folded cell, "Toggle hidden content", would hide the words on show.
for (const summary of document.querySelectorAll("details.hide > summary")) {
  summary.removeAttribute("aria-label");
}
