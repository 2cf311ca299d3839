// Rearranges one page of the site for the book's PDF. printer.py calls these functions.

window.paper = (() => {
  const article = document.querySelector("article.bd-article");
  const root = new URL("..", location.href).href;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function words(node) {
    const copy = node.cloneNode(true);
    for (const mark of copy.querySelectorAll(".headerlink")) mark.remove();
    return copy.textContent.trim().replace(/\s+/g, " ");
  }

  // The book's title and its pages, as the menu lists them.
  function menu() {
    const pages = [];
    let part = "";
    for (const item of document.querySelectorAll(".bd-docs-nav :is(.caption, li > a.reference)")) {
      if (item.matches(".caption")) {
        part = words(item);
      } else {
        const name = item.pathname.split("/").pop().replace(/\.html$/, "");
        pages.push({ name, part, nested: !item.parentElement.matches(".toctree-l1") });
      }
    }
    const author = document.querySelector(".component-author")?.textContent.trim() ?? "";
    return { title: document.title.split(" — ").pop(), author, pages };
  }

  function linkBothWays(exercise, solution) {
    const link = element("a", { href: `#${solution.id}`, className: "paper-solution-link" });
    link.dataset.solution = solution.id;
    exercise.append(element("p", {}, link));
    const title = solution.querySelector(".admonition-title");
    title.append(element("a", { href: `#${exercise.id}` }, ...title.childNodes));
  }

  // Each solution follows its exercise on the site. Here it moves to a part of its own.
  function separateSolutions(title) {
    const heading = element("h2", {}, title);
    const solutions = element("section", { id: "paper-solutions", hidden: true }, heading);
    let exercise = null;
    for (const box of article.querySelectorAll(".admonition:is(.exercise, .solution)")) {
      if (box.matches(".exercise")) {
        exercise = box;
      } else {
        linkBothWays(exercise, box);
        box.classList.remove("toggle", "toggle-hidden");
        solutions.append(box);
      }
    }
    article.append(solutions);
    return solutions.childElementCount > 1;
  }

  // A link to a page gets a stand-in address, which binding.py turns into a place in the PDF.
  // A link to a file goes to the published site, if there is one.
  function readdressLinks(standIn) {
    const published = document.querySelector("link[rel=canonical]")?.href;
    for (const link of article.querySelectorAll("a[href]")) {
      if (!link.href.startsWith(root)) continue;
      const page = link.pathname.match(/([^/]+)\.html$/);
      if (page) link.href = `${standIn}${page[1]}${link.hash}`;
      else if (published) link.href = new URL(link.getAttribute("href"), published);
      else link.removeAttribute("href");
    }
  }

  // Chromium records where an element was printed only if the same document links to it.
  function markAnchors() {
    const links = element("div", { hidden: true });
    for (const target of article.querySelectorAll("[id]:not(svg *)")) {
      links.append(element("a", { href: `#${target.id}` }));
    }
    document.body.append(links);
  }

  async function prepare(standIn) {
    await window.MathJax?.startup?.promise;
    const title = words(article.querySelector("h1"));
    const headings = [...article.querySelectorAll(":scope > section > section > h2")];
    const sections = headings.map((heading) => [heading.parentElement.id, words(heading)]);
    const solved = separateSolutions(title);
    readdressLinks(standIn);
    markAnchors();
    return { title, sections, solved };
  }

  function showSolutions(first) {
    article.classList.add("paper-solutions-only");
    const solutions = article.querySelector("#paper-solutions");
    solutions.hidden = false;
    if (first) solutions.prepend(element("h1", {}, "Solutions"));
  }

  // `labels` gives the page number of each solution.
  function showText(labels) {
    article.classList.remove("paper-solutions-only");
    article.querySelector("#paper-solutions").hidden = true;
    for (const link of article.querySelectorAll(".paper-solution-link")) {
      link.textContent = `Solution on page ${labels[link.dataset.solution]}`;
    }
  }

  function replaceText(markup) {
    article.innerHTML = markup;
  }

  // A picture that is missing stops the run, rather than leave a gap in the book.
  async function loadPictures() {
    const pictures = [...article.querySelectorAll("img")].filter((image) => image.checkVisibility());
    for (const picture of pictures) {
      picture.loading = "eager";
      await picture.decode().catch(() => Promise.reject(new Error(`Cannot load ${picture.src}`)));
    }
    await document.fonts.ready;
  }

  return { menu, prepare, showSolutions, showText, replaceText, loadPictures };
})();
