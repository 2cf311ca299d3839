// Switches an explorer's stored frames as its sliders move. simeqlib/teaching/explorer.py writes them.

function startExplorer(explorer) {
  const sliders = [...explorer.querySelectorAll("input[type=range]")];
  const stage = explorer.querySelector(".simeq-stage");
  const downloads = new Map();
  let wanted;

  function frameAt(positions) {
    return explorer.querySelector(`template[data-frame="${positions.join(",")}"]`).content;
  }

  // A frame has four files. This is the one for the reader's theme and screen.
  function fileOf(frame) {
    const theme = document.documentElement.dataset.theme === "dark" ? "dark" : "light";
    const [narrow, wide] = frame.querySelector(`.simeq-${theme}`).children;
    return matchMedia(narrow.media).matches ? narrow.srcset : wide.getAttribute("src");
  }

  function download(file) {
    if (!downloads.has(file)) {
      const image = new Image();
      const ended = new Promise((resolve) => {
        image.onload = () => resolve(image);
        image.onerror = () => resolve(downloads.delete(file)); // so that it is tried again
      });
      image.src = file;
      downloads.set(file, ended);
    }
    return downloads.get(file);
  }

  // An image keeps its old picture until the new one has loaded, so nothing flickers.
  function putOnStage(frame) {
    const shown = stage.querySelectorAll("source, img");
    frame.querySelectorAll("source, img").forEach((part, i) => {
      for (const { name, value } of part.attributes) {
        if (shown[i].getAttribute(name) !== value) shown[i].setAttribute(name, value);
      }
    });
  }

  function labelSliders() {
    for (const slider of sliders) {
      const text = JSON.parse(slider.dataset.texts)[slider.value];
      slider.nextElementSibling.textContent = text;
      slider.setAttribute("aria-valuetext", text);
    }
  }

  async function update() {
    const frame = frameAt(sliders.map((slider) => slider.value));
    labelSliders();
    putOnStage(frame);
    wanted = frame;
    stage.setAttribute("aria-busy", "true");
    await download(fileOf(frame));
    if (wanted === frame) stage.removeAttribute("aria-busy");
  }

  function downloadAlong(slider) {
    for (let position = 0; position <= slider.max; position++) {
      const positions = sliders.map((other) => (other === slider ? position : other.value));
      download(fileOf(frameAt(positions)));
    }
  }

  labelSliders();
  explorer.addEventListener("input", update);
  for (const slider of sliders) {
    slider.addEventListener("pointerenter", () => downloadAlong(slider));
    slider.addEventListener("focus", () => downloadAlong(slider));
  }
  // After Back or a reload the browser puts the sliders where they were, and sends no event.
  globalThis.addEventListener("pageshow", () => {
    if (sliders.some((slider) => slider.value !== slider.defaultValue)) update();
  });
}

document.querySelectorAll(".simeq-explorer").forEach(startExplorer);
