// Shows the results of search-ranking.js, each with the passage that best matches the query.

function startSearchPage() {
  const MOST_HITS = 20;
  const SNIPPET_WORDS = 36;
  const { search, stemsOf } = globalThis.simeqSearch;
  const field = document.querySelector(".bd-search-container input");
  const [status, list] = document.querySelector("#search-results").children;

  function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  function matches(text, query) {
    const stems = stemsOf(text);
    return query.filter((stem) => stems.includes(stem)).length;
  }

  // The words from the start of the first sentence that has most of the query.
  function passage(text, query) {
    const sentences = text.split(/(?<=[.?!]) (?=\p{Lu})/u);
    const counts = sentences.map((sentence) => matches(sentence, query));
    const words = sentences.slice(counts.indexOf(Math.max(...counts))).join(" ").split(" ");
    const firstMatch = words.findIndex((word) => matches(word, query) > 0);
    if (firstMatch > SNIPPET_WORDS - 8) words.splice(0, firstMatch - 8, "…");
    if (words.length > SNIPPET_WORDS) words.splice(SNIPPET_WORDS, Infinity, "…");
    return words.join(" ");
  }

  function marked(text, query) {
    const pieces = text.split(/([\p{L}\p{N}_]+)/u);
    return pieces.map((piece) => (matches(piece, query) > 0 ? element("mark", piece) : piece));
  }

  function listItem(hit, query) {
    const link = element("a", hit.heading);
    link.href = hit.address;
    const snippet = element("p", ...marked(passage(hit.text, query), query));
    const item = element("li", link, snippet);
    if (hit.title !== hit.heading) link.after(element("small", hit.title));
    return item;
  }

  function summary(words, count) {
    if (words === "") return "Type a method, a term or a question.";
    if (count === 0) return `Nothing in the book matches “${words}”.`;
    if (count === 1) return "One section matches.";
    if (count > MOST_HITS) return `The best ${MOST_HITS} of ${count} sections.`;
    return `${count} sections match.`;
  }

  function showResults() {
    const words = field.value.trim();
    const { query, hits } = search(words);
    status.textContent = summary(words, hits.length);
    list.replaceChildren(...hits.slice(0, MOST_HITS).map((hit) => listItem(hit, query)));
  }

  field.value = new URLSearchParams(location.search).get("q") ?? "";
  field.focus();
  showResults();
  field.addEventListener("input", showResults);
  // The address keeps the query, so that Back returns to these results.
  field.addEventListener("change", () => {
    history.replaceState(null, "", `?${new URLSearchParams({ q: field.value })}`);
  });
}

startSearchPage();
