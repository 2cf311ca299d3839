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

for (const box of document.querySelectorAll("article :is(pre, div.math, .output.text_html)")) {
  box.tabIndex = 0;
}
