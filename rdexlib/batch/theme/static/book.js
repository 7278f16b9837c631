// On every page: mark the words that a search found, fit what is wide, and get ready for paper.
"use strict";

const WORD = /[\p{L}\p{N}]+/gu;
const PAPER = 660;  // pixels between the margins of A4, and a little less
const WRAP = 0.75, SMALLEST = 0.6;  // on a large screen: the zooms below which a table's cells wrap, and it scrolls

// Wrap each of the words, wherever it stands whole in the element's text.
function mark(element, words) {
  const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT), texts = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts.filter(text => !text.parentElement.closest("script, style, svg, textarea"))) {
    const found = [...text.data.matchAll(WORD)].filter(([word]) => words.has(word.toLowerCase()));
    for (const {0: word, index} of found.reverse()) {
      const range = new Range();
      range.setStart(text, index);
      range.setEnd(text, index + word.length);
      range.surroundContents(Object.assign(document.createElement("span"), {className: "highlighted"}));
    }
  }
}

function unfold(element) {
  for (let fold = element?.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

// Mark the words, and bring the section's first into view. Prose comes before code, and a fold opens.
function showMarks(article) {
  const words = new URLSearchParams(location.search).get("mark");
  if (!words) return;
  mark(article, new Set(words.split(" ")));
  const section = document.getElementById(decodeURIComponent(location.hash.slice(1))) ?? article;
  const marks = [...section.querySelectorAll(".highlighted")].filter(one => one.closest("section") === section);
  const first = marks.find(one => !one.closest(".cell_input")) ?? marks[0];
  unfold(first);
  const below = first && first.getBoundingClientRect().bottom - section.getBoundingClientRect().top;
  if (below > 0.7 * innerHeight) setTimeout(() => first.scrollIntoView({block: "center", behavior: "instant"}));
}

// A link may lead to a fold, as the ledger's do, or into one. Open it, and those around it.
function showTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target?.closest("details")) return;
  unfold(target);
  target.scrollIntoView({block: "center", behavior: "instant"});
}

// Shrink a box's content to the screen, if that leaves it legible, and to paper. If it still scrolls, say so.
function fit(box) {
  const content = box.firstElementChild;
  if (!content || !box.clientWidth) return;
  box.style.setProperty("--zoom", 1);
  const overflows = () => box.scrollWidth > box.clientWidth, spare = () => box.clientWidth / box.scrollWidth;
  const isLarge = innerWidth > 540;
  box.classList.remove("wraps");
  box.classList.toggle("wraps", isLarge && spare() < WRAP);
  const indent = box.closest("article").clientWidth - box.clientWidth;
  box.style.setProperty("--print-zoom", Math.min(1, (PAPER - Math.min(indent, 120)) / least(content)));
  for (let zoom = spare(); isLarge && zoom >= SMALLEST && overflows(); zoom -= 0.02) {
    box.style.setProperty("--zoom", zoom);
  }
  box.classList.toggle("overflows", overflows());
  if (box.matches(".overflows")) box.tabIndex = 0;
}

// The least width that a table or a formula can take.
function least(content) {
  if (content.matches("svg") && content.getAttribute("width") !== "100%") return content.getBoundingClientRect().width;
  const before = content.style.width;
  content.style.width = "1px";
  const narrowest = content.getBoundingClientRect().width;
  content.style.width = before;
  return narrowest;
}

addEventListener("load", () => {
  const article = document.querySelector("article");
  if (!article) return;
  const root = document.documentElement, screen = {theme: null, folds: []};
  const fitAll = () => screen.theme || article.querySelectorAll(".scrolls, .formula.display").forEach(fit);
  fitAll();
  showMarks(article);
  showTarget();
  addEventListener("hashchange", showTarget);
  addEventListener("resize", fitAll);
  article.addEventListener("toggle", fitAll, true);

  addEventListener("beforeprint", () => {
    if (screen.theme) return;
    screen.folds = [...article.querySelectorAll("details:not([open])")];
    screen.folds.forEach(fold => fold.open = true);
    root.style.fontSize = "14px";
    fitAll();
    screen.theme = root.dataset.theme;
    root.dataset.theme = "light";
  });
  addEventListener("afterprint", () => {
    screen.folds.forEach(fold => fold.open = false);
    root.dataset.theme = screen.theme ?? root.dataset.theme;
    root.style.fontSize = "";
    screen.theme = null;
    fitAll();
  });
});
