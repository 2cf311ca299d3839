// Switches an explorer's stored frames, and lets the keyboard reach anything that scrolls.

for (const explorer of document.querySelectorAll(".simeq-explorer")) {
  const sliders = [...explorer.querySelectorAll("input[type=range]")];
  const update = () => {
    for (const slider of sliders) {
      const text = JSON.parse(slider.dataset.texts)[slider.value];
      slider.nextElementSibling.textContent = text;
      slider.setAttribute("aria-valuetext", text);
    }
    const key = sliders.map((slider) => slider.value).join(",");
    for (const frame of explorer.querySelectorAll("img[data-frame]")) {
      frame.hidden = frame.dataset.frame !== key;
    }
  };
  explorer.addEventListener("input", update);
  update();
}

// The theme finds scrolling boxes on load and on resize, so it would miss those in a solution.
document.addEventListener("click", () => window.dispatchEvent(new Event("resize")));

// The bibliography calls itself a list, but does not mark its entries as items.
for (const list of document.querySelectorAll(".citation-list")) list.removeAttribute("role");
