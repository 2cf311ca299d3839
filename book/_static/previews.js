// Shows a term, citation, equation or figure beside the link to it, on hover, focus or tap.
// book/_ext/simeq_previews.py collects them.

function startPreviews() {
  const GAP = 8; // pixels from the link, and from the edge of the screen
  const DELAY = 250; // milliseconds, in which the pointer can pass by or cross to the panel
  const root = new URL(document.documentElement.dataset.content_root, location.href);
  const panel = document.createElement("div");
  panel.id = panel.className = "simeq-preview";
  panel.setAttribute("role", "tooltip");
  panel.hidden = true;
  document.body.append(panel);
  let shownFor = null;
  let timer;
  let mathJaxLoaded;

  function previewFor(link) {
    return globalThis.simeqPreviews[link.href.slice(root.href.length).replace(".html#", "#")];
  }

  // A page with no formulas of its own has not loaded MathJax.
  function loadMathJax() {
    if (globalThis.MathJax) return Promise.resolve();
    globalThis.MathJax = { startup: { typeset: false } };
    const script = document.createElement("script");
    script.src = new URL("_static/tex-svg-full.js", root);
    document.head.append(script);
    return new Promise((resolve) => script.addEventListener("load", resolve));
  }

  async function typeset() {
    await (mathJaxLoaded ??= loadMathJax());
    await globalThis.MathJax.startup.promise;
    await globalThis.MathJax.typesetPromise([panel]);
  }

  function fill(link) {
    const { content, onward } = previewFor(link);
    globalThis.MathJax?.typesetClear?.([panel]);
    panel.innerHTML = `<div id="simeq-preview-content">${content}</div>`;
    for (const part of panel.firstChild.querySelectorAll("[id]")) part.removeAttribute("id");
    for (const inner of panel.querySelectorAll("a")) {
      inner.href = new URL(inner.getAttribute("href"), link.href);
    }
    const onwardLink = document.createElement("a");
    onwardLink.href = link.href;
    onwardLink.textContent = `${onward} →`;
    panel.append(onwardLink);
    // Tab goes on through the text. Enter leads to the page where these links are.
    for (const inner of panel.querySelectorAll("a")) inner.tabIndex = -1;
  }

  // Below the link if it fits there, and otherwise on the side with more room.
  function place() {
    if (!shownFor) return;
    const { clientWidth, clientHeight } = document.documentElement;
    const link = shownFor.getBoundingClientRect();
    if (link.bottom < 0 || link.top > clientHeight) {
      panel.style.top = "200vh"; // out of sight, like its link
      return;
    }
    const roomBelow = clientHeight - link.bottom - 2 * GAP;
    const roomAbove = link.top - 2 * GAP;
    panel.style.maxHeight = `${Math.max(roomBelow, roomAbove)}px`;
    const { width, height } = panel.getBoundingClientRect();
    const top = height <= roomBelow + 1 ? link.bottom + GAP : link.top - GAP - height;
    panel.style.top = `${top}px`;
    panel.style.left = `${Math.max(GAP, Math.min(link.left, clientWidth - width - GAP))}px`;
  }

  function hide() {
    clearTimeout(timer);
    shownFor?.removeAttribute("aria-describedby");
    shownFor = null;
    panel.hidden = true;
  }

  async function show(link) {
    hide();
    shownFor = link;
    fill(link);
    link.setAttribute("aria-describedby", panel.firstChild.id);
    panel.hidden = false;
    place();
    if (panel.querySelector(".math")) await typeset();
    place();
  }

  function soon(action) {
    clearTimeout(timer);
    timer = setTimeout(action, DELAY);
  }

  function whenHovered(element, enter) {
    element.addEventListener("pointerenter", (event) => {
      if (event.pointerType !== "touch") enter();
    });
    element.addEventListener("pointerleave", (event) => {
      if (event.pointerType !== "touch") soon(hide);
    });
  }

  function attach(link) {
    let touched = false;
    link.classList.add("simeq-previewed");
    whenHovered(link, () => soon(() => show(link)));
    link.addEventListener("focus", () => {
      if (link.matches(":focus-visible")) show(link);
    });
    link.addEventListener("pointerdown", (event) => {
      touched = event.pointerType === "touch";
    });
    // A finger cannot hover, so its first tap shows the preview and its second follows the link.
    link.addEventListener("click", (event) => {
      if (touched && shownFor !== link) {
        event.preventDefault();
        show(link);
      } else {
        hide();
      }
      touched = false;
    });
  }

  function hideUnlessWithin({ target }) {
    if (!panel.contains(target) && !shownFor?.contains(target)) hide();
  }

  [...document.querySelectorAll("article a.reference")].filter(previewFor).forEach(attach);
  whenHovered(panel, () => clearTimeout(timer));
  panel.addEventListener("click", (event) => {
    if (event.target.closest("a")) hide();
  });
  panel.addEventListener("load", place, { capture: true }); // a figure's picture
  document.addEventListener("pointerdown", hideUnlessWithin);
  document.addEventListener("focusin", hideUnlessWithin);
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") hide();
  });
  globalThis.addEventListener("scroll", place);
  globalThis.addEventListener("resize", place);
}

startPreviews();
