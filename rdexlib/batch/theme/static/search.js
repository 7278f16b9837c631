// The search page. SECTIONS comes from searchindex.js, and Stemmer and stopwords from Sphinx's language_data.js.
"use strict";

const wordsOf = text => text.toLowerCase().match(WORD) ?? [];

// Whether a word is a form of the term: "archives" of "archive", "stagnation" of "stagn".
function formOf(term) {
  const stemmer = new Stemmer(), stem = stemmer.stemWord(term), start = stem.slice(0, 2);
  return word => word.startsWith(start) &&
    (term.length > 3 && word.startsWith(term) || stemmer.stemWord(word) === stem);
}

// A section that has every term, with its score and the forms that were found. A heading counts most, and code least.
function match(section, tests, phrase) {
  const fields = [section.title, section.prose, section.code].map(wordsOf), forms = new Set();
  let score = 0;
  for (const test of tests) {
    const [title, prose, code] = fields.map(words => words.filter(test));
    if (!title.length && !prose.length && !code.length) return null;
    [...title, ...prose, ...code].forEach(word => forms.add(word));
    score += 10 * Math.sign(title.length) + 2 * Math.sqrt(prose.length) + Math.min(code.length, 5) / 5;
  }
  if (tests.length > 1 && fields.some(words => words.join(" ").includes(phrase))) score += 10;
  return {section, score, forms};
}

function excerpt({section, forms}) {
  for (const text of [section.prose, section.code]) {
    const first = [...text.matchAll(WORD)].find(([word]) => forms.has(word.toLowerCase()));
    if (first) {
      const start = first.index < 80 ? 0 : text.lastIndexOf(" ", first.index - 60) + 1;
      const end = text.indexOf(" ", first.index + 140);
      return (start ? "… " : "") + (end < 0 ? text.slice(start) : text.slice(start, end) + " …");
    }
  }
  return section.prose.slice(0, 200);
}

function result(found) {
  const {page, id, chapter, title} = found.section, item = document.createElement("li");
  const href = `${page}?${new URLSearchParams({mark: [...found.forms].join(" ")})}#${id}`;
  const name = title === chapter ? title : `${chapter} › ${title}`;
  item.append(
    Object.assign(document.createElement("a"), {href, textContent: name}),
    Object.assign(document.createElement("p"), {className: "context", textContent: excerpt(found)}),
  );
  mark(item, found.forms);
  return item;
}

addEventListener("DOMContentLoaded", () => {
  const query = new URLSearchParams(location.search).get("q") ?? "", words = wordsOf(query);
  document.querySelectorAll('input[name="q"]').forEach(input => input.value = query);
  if (!query.trim()) return;
  const common = new Set(stopwords), rare = words.filter(word => !common.has(word));
  const tests = (rare.length ? rare : words).map(formOf);
  const found = tests.length ? SECTIONS.map(one => match(one, tests, words.join(" "))).filter(Boolean) : [];
  const summary = document.createElement("p"), list = document.createElement("ul");
  summary.textContent = `${found.length || "No"} section${found.length > 1 ? "s have" : " has"} “${query}”.`;
  list.className = "search";
  list.append(...found.sort((a, b) => b.score - a.score).map(result));
  document.getElementById("search-results").append(summary, list);
});
