// Ranks the book's sections against a query. book/_ext/simeq_search.py writes the index.

globalThis.simeqSearch = (() => {
  const WORD = /[\p{L}\p{N}_]+/gu;
  const QUESTION_WORDS = "can do does how i my s should we what when where which who why you";
  const ignored = new Set([...globalThis.stopwords, ...QUESTION_WORDS.split(" ")]);
  const stemmer = new globalThis.Stemmer();
  const knownStems = new Map();

  function stemOf(word) {
    if (!knownStems.has(word)) {
      const plain = word.toLowerCase().normalize("NFKD").replace(/\p{M}/gu, "");
      // Twice, because once would leave "biased" as "bias", and turn "bias" into "bia".
      const stem = stemmer.stemWord(stemmer.stemWord(plain));
      knownStems.set(word, ignored.has(plain) ? "" : stem);
    }
    return knownStems.get(word);
  }

  function stemsOf(text) {
    return (text.match(WORD) ?? []).map(stemOf).filter(Boolean);
  }

  function hasPhrase(stems, phrase) {
    return ` ${stems.join(" ")} `.includes(` ${phrase.join(" ")} `);
  }

  function sum(values) {
    return values.reduce((total, value) => total + value, 0);
  }

  const sections = globalThis.simeqIndex.sections.map((section) => ({
    section,
    title: stemsOf(section.title),
    heading: stemsOf(section.heading),
    defines: stemsOf(section.defines),
    text: stemsOf(section.text),
  }));
  const terms = globalThis.simeqIndex.terms.map((term) => ({
    chapter: term.chapter,
    names: term.names.map(stemsOf).filter((name) => name.length > 0),
  }));
  const meanLength = sum(sections.map(({ text }) => text.length)) / sections.length;
  const sectionsWith = new Map();
  for (const { heading, text } of sections) {
    for (const stem of new Set([...heading, ...text])) {
      sectionsWith.set(stem, (sectionsWith.get(stem) ?? 0) + 1);
    }
  }

  function rarity(stem) {
    return Math.log(1 + sections.length / (sectionsWith.get(stem) ?? 1));
  }

  // Whether one letter added, dropped or changed turns one word into the other.
  function oneSlipApart(a, b) {
    let same = 0;
    while (same < a.length && a[same] === b[same]) same++;
    const [restOfA, restOfB] = [a.slice(same + 1), b.slice(same + 1)];
    return restOfA === restOfB || restOfA === b.slice(same) || restOfB === a.slice(same);
  }

  // A word that the book lacks may be half typed or misspelt. Take the commonest that it could be.
  function nearestKnown(stem) {
    if (sectionsWith.has(stem) || stem.length < 4) return stem;
    const near = [...sectionsWith.keys()].filter(
      (known) => known.startsWith(stem) || oneSlipApart(known, stem),
    );
    near.sort((a, b) => sectionsWith.get(b) - sectionsWith.get(a));
    return near[0] ?? stem;
  }

  // How much a section is about one word. In the text, repeats count for less and less (BM25).
  function prominence(stem, { title, heading, defines, text }) {
    const count = text.filter((other) => other === stem).length;
    let points = (2 * count) / (count + 1 + 0.5 * text.length / meanLength);
    if (heading.includes(stem)) points += 1 + 1 / heading.length;
    if (defines.includes(stem)) points += 0.7;
    if (points > 0 && title.includes(stem)) points += 0.5;
    return points;
  }

  // The share of a query or a name that is among these stems. Rare words count for more.
  function shareOf(query, stems) {
    return sum(query.filter((stem) => stems.includes(stem)).map(rarity)) / sum(query.map(rarity));
  }

  // The glossary knows which chapter teaches a term, and the other names that the term goes by.
  function teachingBonus(query, { section, heading, defines }) {
    let bonus = 1;
    for (const { chapter, names } of terms) {
      if (!section.address.startsWith(chapter)) continue;
      const asked = Math.max(...names.map((name) => shareOf(query, name) * shareOf(name, query)));
      const introduced = Math.max(...names.map((name) => shareOf(name, [...heading, ...defines])));
      bonus = Math.max(bonus, 1 + asked * (1 + introduced));
    }
    return bonus;
  }

  function score(query, entry) {
    const present = query.filter((stem) => prominence(stem, entry) > 0);
    if (present.length === 0) return 0;
    let points = sum(present.map((stem) => rarity(stem) * prominence(stem, entry)));
    if (hasPhrase(entry.heading, query) || hasPhrase(entry.text, query)) points *= 1.4;
    // A query that is much the same as a chapter's title asks for that chapter.
    if (entry.title.length > 0) {
      points *= 1 + 2 * shareOf(query, entry.title) * shareOf(entry.title, query);
    }
    return points * shareOf(query, present) * teachingBonus(query, entry) * entry.section.weight;
  }

  // The query's stems, and the sections that match them, best first.
  function search(words) {
    const query = [...new Set(stemsOf(words).map(nearestKnown))];
    const scored = sections.map((entry) => ({ ...entry.section, score: score(query, entry) }));
    const hits = scored.filter((hit) => hit.score > 0).sort((a, b) => b.score - a.score);
    return { query, hits };
  }

  return { search, stemsOf };
})();
