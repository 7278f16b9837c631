// MathJax, as JupyterLab sets it up, with no browser. page_formulas.py loads its components and calls `typeset`.
"use strict";

function typeset(formulas) {
  const parts = MathJax._;
  const adaptor = parts.adaptors.liteAdaptor.liteAdaptor();
  const handler = parts.handlers.html_ts.RegisterHTMLHandler(adaptor);
  const source = formulas.map(([tex]) => tex).join("\n");
  const packages = parts.input.tex.AllPackages.AllPackages.filter(name => !/^no(errors|undefined)$/.test(name));
  const input = new parts.input.tex_ts.TeX({
    packages: source.includes("\\require{physics}") ? [...packages, "physics"] : packages,
    macros: {require: ["", 1]},  // every other package is loaded already
    tags: /\\(eq)?ref\b/.test(source) ? "ams" : "none",
    formatError: (_, error) => { throw error },
  });
  const font = new parts.output.svg.fonts.tex_ts.TeXFont();
  const output = new parts.output.svg_ts.SVG({font, fontCache: "global"});
  const page = parts.mathjax.mathjax.document("", {
    InputJax: input,
    OutputJax: output,
    compileError: (page, item, error) => { item.error = error.message; page.compileError(item, error) },
  });
  const items = formulas.map(([tex, display], n) => new page.options.MathItem(tex, input, display, {i: n, n: 0}));
  page.math.push(...items);
  page.compile();  // twice where a formula refers to a later one
  const mathml = new parts.core.MmlTree.SerializedMmlVisitor.SerializedMmlVisitor();
  const results = items.map(item => {
    if (item.error) return {error: item.error};
    try {
      item.setMetrics(16, 8, 720, 1e6, 1);
      item.typeset(page);
      return {svg: adaptor.innerHTML(item.typesetRoot), mathml: mathml.visitTree(item.root)};
    } catch (error) {
      return {error: error.message};
    }
  });
  parts.mathjax.mathjax.handlers.unregister(handler);
  return {results, glyphs: adaptor.outerHTML(output.fontCache.getCache())};
}
