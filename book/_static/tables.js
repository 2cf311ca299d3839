// Says so when a table is wider than its box, and fades the edge beyond which there is more.

function watchTable(table) {
  const box = table.closest(".pst-scrollable-table-container, .output");
  if (!box) return;
  const hint = document.createElement("p");
  hint.className = "simeq-scroll-hint";
  hint.textContent = "Scroll the table sideways for more →";
  hint.hidden = true;
  if (!box.previousElementSibling?.matches(".simeq-scroll-hint")) box.before(hint);

  function update() {
    const unseen = box.scrollWidth - box.clientWidth;
    hint.hidden = unseen <= 1;
    box.classList.toggle("simeq-more-right", unseen - box.scrollLeft > 1);
  }

  // Sizes change with the window, when formulas are typeset, and when a solution opens.
  const observer = new ResizeObserver(() => requestAnimationFrame(update));
  observer.observe(box);
  observer.observe(table);
  box.addEventListener("scroll", update);
}

document.querySelectorAll("article table").forEach(watchTable);
