// Paper is white, so a page prints in the light theme. print.css does the rest.

function printInTheLightTheme() {
  const settings = document.documentElement.dataset;
  let themeOnScreen = null;

  function start() {
    themeOnScreen ??= settings.theme;
    settings.theme = "light";
    for (const image of document.querySelectorAll(".simeq-light img")) image.loading = "eager";
  }

  function finish() {
    settings.theme = themeOnScreen ?? settings.theme;
    themeOnScreen = null;
  }

  globalThis.addEventListener("beforeprint", start);
  globalThis.addEventListener("afterprint", finish);
  // A program that makes a PDF may switch to print without sending those events.
  const paper = matchMedia("print");
  paper.addEventListener("change", () => (paper.matches ? start() : finish()));
}

printInTheLightTheme();
